//! Carries a trace across a call, in the W3C `traceparent` header.

use opentelemetry::propagation::{Extractor, Injector, TextMapPropagator};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tonic::metadata::{MetadataKey, MetadataMap};
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

/// Names `span` in a request as the parent of what the callee does. Without export, does nothing.
pub fn inject(span: &Span, metadata: &mut MetadataMap) {
    TraceContextPropagator::new().inject_context(&span.context(), &mut Headers(metadata));
}

/// Makes `span`, which must not have been entered, a child of the span that a request names.
pub fn adopt(span: &Span, metadata: &MetadataMap) {
    if metadata.contains_key("traceparent") {
        // This fails only when spans are not exported.
        let _ = span.set_parent(TraceContextPropagator::new().extract(&Headers(metadata)));
    }
}

struct Headers<M>(M);

impl Injector for Headers<&mut MetadataMap> {
    fn set(&mut self, key: &str, value: String) {
        if let (Ok(key), Ok(value)) = (MetadataKey::from_bytes(key.as_bytes()), value.parse()) {
            self.0.insert(key, value);
        }
    }
}

impl Extractor for Headers<&MetadataMap> {
    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.to_str().ok()
    }

    fn keys(&self) -> Vec<&str> {
        self.0.as_ref().keys().map(|key| key.as_str()).collect()
    }
}
