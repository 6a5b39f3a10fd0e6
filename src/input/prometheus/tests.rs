use serde_json::json;

use super::*;

fn at(seconds: u64) -> Timestamp {
    Timestamp::default() + Span::from_secs(1_700_000_000 + seconds)
}

fn minutes(count: u64) -> RangeQuery {
    RangeQuery {
        query: "x".to_owned(),
        start: at(0),
        end: at(60 * count),
        step: Span::from_secs(60),
    }
}

/// One series, with a value for each step of `page`.
fn matrix(
    page: &RangeQuery,
    labels: serde_json::Value,
    value: impl Fn(f64) -> f64,
) -> Result<RangeReply, PrometheusError> {
    let steps = (page.start.seconds() as u64..=page.end.seconds() as u64).step_by(60);
    let values: Vec<_> = steps
        .map(|time| json!([time, value(time as f64).to_string()]))
        .collect();
    let result = json!([{"metric": labels, "values": values}]);
    let body = json!({"status": "success", "data": {"resultType": "matrix", "result": result}});
    RangeReply::parse(200, body.to_string().as_bytes())
}

fn only_series(result: &RangeResult) -> Vec<(Timestamp, f64)> {
    assert_eq!(result.series.labels().len(), 1);
    result
        .series
        .samples(result.series.labels().next().unwrap())
        .unwrap()
}

#[test]
fn pages_shrink_to_what_the_server_takes_and_miss_no_point() {
    let too_many = br#"{"status":"error","error":"query processing would load too many samples"}"#;
    let result =
        minutes(25_000).fetch(|page| match page.end.since(page.start) > page.step * 3000 {
            true => RangeReply::parse(422, too_many),
            false => matrix(page, json!({}), |time| time),
        });
    let expected: Vec<_> = (0..=25_000)
        .map(|minute| at(60 * minute))
        .map(|time| (time, time.seconds()))
        .collect();
    assert_eq!(only_series(&result.unwrap()), expected);

    let never = minutes(100).fetch(|_| RangeReply::parse(422, too_many));
    assert!(matches!(never, Err(PrometheusError::TooLarge(_))));
}

#[test]
fn raw_samples_get_their_own_times_and_count_once() {
    // Scraped every 150 s, so that two or three steps show each sample.
    let scraped = |time: f64| time - (time - at(0).seconds()) % 150.0;
    let result = minutes(10).fetch(|page| match page.query.starts_with("timestamp(") {
        true => matrix(page, json!({"a": "b"}), scraped),
        false => matrix(page, json!({"__name__": "x", "a": "b"}), scraped),
    });
    let expected = [0, 150, 300, 450, 600].map(|seconds| (at(seconds), at(seconds).seconds()));
    assert_eq!(only_series(&result.unwrap()), expected);
}

#[test]
fn each_failure_names_its_cause() {
    for (status, body, cause) in [
        (401, "Unauthorized", "--credentials-file"),
        (404, "404 page not found", "/api/v1"),
        (200, "<html>Sign in</html>", "/api/v1"),
        (
            200,
            r#"{"status":"success","data":{"result":[{"metric":{},"values":[[1,"#,
            "EOF",
        ),
        (200, r#"{"status":"success"}"#, "no data"),
        (502, "Bad\nGateway", "502: Bad Gateway"),
        (
            400,
            r#"{"status":"error","error":"1:3: parse error"}"#,
            "refused the query: 1:3",
        ),
    ] {
        let message = RangeReply::parse(status, body.as_bytes())
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn partial_results_are_reported_and_infinities_are_unknown() {
    let body = br#"{"status":"success","isPartial":true,"warnings":["store down","PromQL info: x"],
        "data":{"result":[{"metric":{},"values":[[1.5,"+Inf"]]}]}}"#;
    let reply = RangeReply::parse(200, body).unwrap();
    assert_eq!(reply.warnings, ["store down", "the result is partial"]);
    let (time, value) = reply.series[0].1[0];
    assert!(time.nanos() == 1_500_000_000 && value.is_nan());
}

#[test]
fn only_a_plain_rate_of_bytes_has_a_known_unit() {
    for (query, unit) in [
        ("rate(node_network_receive_bytes_total[5m])", Some("B/s")),
        (
            r#"sum by (a, b) (irate(ifHCInOctets{x="} * 8 \" ["}[5m]))"#,
            Some("B/s"),
        ),
        ("8*rate(ifHCOutOctets[10m])", Some("bit/s")),
        (
            "sum(rate(ebbd_link_bytes_total[5m])) without (instance) * 8",
            Some("bit/s"),
        ),
        ("rate(x_bytes_total[5m]) / 1000", None),
        ("rate(x_bytes_total[5m])/1000", None),
        ("rate(x_bytes_total[5m]) * 8 * 8", None),
        ("rate(x_packets_total[5m])", None),
        ("increase(x_bytes_total[5m])", None),
        ("x_bytes_total", None),
    ] {
        assert_eq!(
            CounterRate::recognise(query).map(|rate| rate.unit),
            unit,
            "{query}"
        );
    }
}
