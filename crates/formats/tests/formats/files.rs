use std::fs;
use std::io::{self, ErrorKind};

use backreach_formats::{Example, ProblemFile, check_writable, write_atomically};

use crate::{Folder, assert_refused};

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    let path = folder.write("result", "old");
    let fail = |out: &mut dyn io::Write| out.write_all(&[0; 100_000]).and(Err(io::Error::other("disk full")));
    assert_refused(write_atomically(&path, fail), None, "cannot be written: disk full");
    check_writable(folder.path("other")).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 2);
    write_atomically(&path, |out| out.write_all(b"new")).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
}

#[test]
fn places_that_cannot_be_written_are_found_early() {
    let folder = Folder::new();
    assert_refused(check_writable(folder.path("absent/result")), None, "check the path");
    assert_refused(check_writable(folder.0.path()), None, "give the name of a file");
    assert_refused(check_writable(folder.path("new/")), None, "give the name of a file");
    assert!(check_writable("").is_err());
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new();
    let real = folder.write("real", "old");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("link", "real"), ("dangling", "new")] {
        symlink(target, folder.path(link)).unwrap();
        write_atomically(folder.path(link), |out| out.write_all(b"new")).unwrap();
        assert!(folder.path(link).is_symlink());
        assert_eq!(fs::read(folder.path(target)).unwrap(), b"new");
    }
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(real), 0o640);
    assert_eq!(mode(folder.path("new")), mode(folder.write("plain", "")));
}

#[cfg(unix)]
#[test]
fn open_descriptors_are_written_and_not_replaced() {
    use std::io::{Read, Seek};
    use std::os::fd::AsRawFd;

    let (mut reader, writer) = io::pipe().unwrap();
    write_atomically(format!("/dev/fd/{}", writer.as_raw_fd()), |out| out.write_all(b"piped")).unwrap();
    drop(writer);
    assert_eq!(io::read_to_string(&mut reader).unwrap(), "piped");

    // As when standard output is redirected to a file.
    let folder = Folder::new();
    let mut file = fs::File::options().read(true).append(true).open(folder.write("out", "first ")).unwrap();
    write_atomically(format!("/dev/fd/{}", file.as_raw_fd()), |out| out.write_all(b"second")).unwrap();
    let mut text = String::new();
    file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
    assert_eq!(text, "first second");
}

#[test]
fn each_example_is_the_same_once_written_out() {
    let folder = Folder::new();
    for example in Example::ALL {
        let paths = example.write(folder.path("new folder")).unwrap();
        assert_eq!(ProblemFile::load(&paths[0]).unwrap().problem, example.load().unwrap().problem);
        assert_eq!(example.write(folder.path("new folder")).unwrap(), paths);
        assert!(example.summary().ends_with('.'));
    }
    assert_refused(Example::find("pendulm"), None, "did you mean `pendulum`?");
}

#[test]
fn an_example_overwrites_nothing() {
    let folder = Folder::new();
    let mine = folder.write("ground_robot.onnx", "mine");
    let error = Example::find("ground-robot").unwrap().write(folder.0.path()).unwrap_err();
    assert_eq!(error.io_kind(), Some(ErrorKind::AlreadyExists));
    assert_eq!(fs::read(mine).unwrap(), b"mine");
    assert!(!folder.path("ground_robot.toml").exists());
}
