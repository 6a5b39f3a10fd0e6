# Every target first installs the Debian packages that it needs, and says which.

EBBD := $(or $(CARGO_TARGET_DIR),target)/release/ebbd
DEMO := fixtures/demo.pcap.xz --capacity 10Mbit

.PHONY: docs build demo deb test accuracy check-exports closed-loop lint bench

build:
	@scripts/setup.sh build
	cargo build --release --locked

# Unoptimised, since that builds in a fraction of the time and the capture is small.
demo: EBBD := $(subst release/ebbd,debug/ebbd,$(EBBD))
demo:
	@scripts/setup.sh build
	cargo build --locked --config profile.dev.package.ebbd.opt-level=0
	$(EBBD) analyze $(DEMO)
	@echo
	@echo "To watch the same traffic at http://127.0.0.1:19473/ and /metrics:"
	@echo "  $(EBBD) run --speed 10 --replay $(DEMO)"
	@echo "For your own captures, make build gives a much faster ebbd."

deb: build
	packaging/deb.sh $(EBBD)

# Tests that need public captures and traces look in EBBD_TEST_DATA, and are skipped without it.
test:
	@scripts/setup.sh test
	@scripts/test.sh

# The figures of docs/accuracy.md, from the traces in EBBD_TEST_DATA and variants of them. It needs jq.
accuracy: build
	scripts/vary-traces.sh "$(EBBD_TEST_DATA)/traces" target/traces
	for set in "$(EBBD_TEST_DATA)/traces" target/traces/*; do echo "$$set"; scripts/accuracy.sh "$$set" $(EBBD) || exit; done
	cargo test --locked --lib left_out -- --ignored --nocapture

# Hours of admission in virtual time, which print the table in docs/admission.md. The films need EBBD_TEST_DATA.
closed-loop:
	@scripts/setup.sh build
	cargo test --locked --lib closed_loop -- --ignored --nocapture $(if $(EBBD_TEST_DATA),,--skip films)

# Reads back what the real monitoring tools export.
check-exports: build
	@scripts/setup.sh exports
	scripts/check-exports.sh $(EBBD)

# Writes the reference pages that are generated from the code.
docs:
	@scripts/setup.sh build
	EBBD_UPDATE_DOCS=1 cargo test --locked is_up_to_date

lint:
	@scripts/setup.sh lint
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --lib --all-features -- -D warnings
	shellcheck .ci/run scripts/*.sh tests/*/*.sh packaging/*.sh packaging/debian/p*

bench:
	@scripts/setup.sh bench
	cargo bench --locked --bench speed --bench decision
