//! Any bytes as a stored result. What loads must survive being written and read again.

#![no_main]

use backreach_formats::{Stored, binary, json};
use sha2::{Digest, Sha256};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    // A binary file gets a right checksum, or nothing behind it would ever be reached.
    if bytes.first() == Some(&0x89)
        && let Some((content, checksum)) = bytes.split_last_chunk_mut::<32>()
    {
        checksum.copy_from_slice(&Sha256::digest(content));
    }
    let _ = binary::read_part(&bytes, "part");
    let Ok(stored) = Stored::from_bytes(bytes, "result") else { return };
    let mut copies = [Vec::new(), Vec::new()];
    match &stored {
        Stored::Report(report) => {
            json::write_report(report, &mut copies[0]).and(binary::write_report(report, &mut copies[1]))
        }
        Stored::Verification(verification) => json::write_verification(verification, &mut copies[0]),
        _ => Ok(()),
    }
    .unwrap();
    for copy in copies.into_iter().filter(|copy| !copy.is_empty()) {
        // As text, so that a NaN equals itself and -0 differs from 0.
        assert_eq!(format!("{:?}", Stored::from_bytes(copy, "copy").unwrap()), format!("{stored:?}"));
    }
});
