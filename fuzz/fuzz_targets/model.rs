//! Any bytes as an ONNX or NNet file.

#![no_main]

use backreach_onnx::Model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Model::from_bytes(bytes, None) {
        Ok(Model { network, summary, .. }) => {
            let outputs = network.evaluate(&vec![0.5; network.inputs()]);
            assert_eq!(outputs.len(), summary.output.shape.iter().product::<usize>());
        }
        Err(error) => {
            assert!(!error.to_string().contains(|letter: char| letter.is_control() && letter != '\n'))
        }
    }
});
