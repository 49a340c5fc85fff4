//! Model files: whatever opens has a rate, and comes back from its own file.
#![no_main]

use traces::sources::Source;
use traffic_core::{Model, Process};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(source) = Source::from_json(text) {
        assert!(source.rate() > 0.0);
        if let Some(model) = source.as_model() {
            assert_eq!(Model::from_json(&model.to_json()).unwrap().form(), model.form());
        }
    }
});
