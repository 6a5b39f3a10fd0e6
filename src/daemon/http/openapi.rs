//! The description of the routes, made from their handlers and their types.

use axum::Json;
use utoipa::{
    OpenApi,
    openapi::{
        self,
        path::PathItem,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};

use super::{admission, bursts, monitoring, page};

#[derive(OpenApi)]
#[openapi(paths(
    page::page,
    monitoring::scrape,
    monitoring::healthy,
    monitoring::ready,
    monitoring::links,
    bursts::list,
    admission::reserve,
    admission::release,
    admission::show,
    admission::list,
    admission::what_if,
    admission::paths,
    describe,
))]
struct OpenApiDocument;

/// This description
#[utoipa::path(get, path = "/v1/openapi.json", responses((status = 200, body = Object, description = "OpenAPI 3.1")))]
pub async fn describe() -> Json<openapi::OpenApi> {
    Json(description())
}

pub fn description() -> openapi::OpenApi {
    let mut description = OpenApiDocument::openapi();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    (description.components.get_or_insert_default()).add_security_scheme("token", bearer);
    let routes = &mut description.paths.paths;
    let on_paths = routes.iter().filter_map(|(route, item)| {
        let rest = (route.strip_prefix("/v1/links/{link}")).filter(|rest| *rest != "/bursts")?;
        Some((format!("/v1/paths/{{path}}{rest}"), on_path(item.clone())))
    });
    routes.extend(on_paths.collect::<Vec<_>>());
    description
}

/// The same operations, with a path in place of the link.
fn on_path(mut item: PathItem) -> PathItem {
    let operations = [
        &mut item.get,
        &mut item.put,
        &mut item.post,
        &mut item.delete,
    ];
    for operation in operations.into_iter().flatten() {
        operation
            .operation_id
            .get_or_insert_default()
            .push_str("_on_path");
        if let Some(openapi::RefOr::T(place)) = operation.parameters.iter_mut().flatten().next() {
            "path".clone_into(&mut place.name);
        }
    }
    item
}
