//! The tutorial, as a reader would follow it.

use crate::{Folder, assert_says};

const PAGE: &str = include_str!("../../../../docs/tutorial.md");

#[test]
fn each_command_prints_what_the_page_shows() {
    let (folder, mut printed, mut shown) = (Folder::with(""), String::new(), 0);
    for block in PAGE.replace('\r', "").split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("toml", problem) => folder.write("upright.toml", problem),
            ("sh", commands) => {
                let words = commands.lines().map(|line| line.strip_prefix("backreach ").unwrap());
                printed = words.map(|words| folder.call(words, 0).out).collect();
            }
            (_, output) => {
                assert_says(&printed, &[output]);
                shown += 1;
            }
        }
    }
    assert!(shown == 2 && folder.path("runs.png").exists() && folder.path("sets.png").exists());
    folder.write("upright.toml", &folder.read("upright.toml").replace("0.3]", "1.5]"));
    assert_says(&folder.call("verify upright.toml", 1).out, &["UNSAFE"]);
}
