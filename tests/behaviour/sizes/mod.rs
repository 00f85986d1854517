//! A buffer that was large enough stays so.

mod table;

use table::{NOW, RELEASED, first_grown};

#[test]
fn no_size_or_alignment_is_larger_than_in_version_0_1_0() {
    if let Some(row) = first_grown() {
        let ((name, now), released) = (NOW[row], RELEASED[row]);
        panic!("{name} has grown\nfrom {released:?}\n  to {now:?}");
    }
}
