//! What the program does to the files around it, driven from a shell.

use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;

use plusrank::files::{self, Reader};
use tempfile::TempDir;

/// Runs `script`, in which `$P` is the program.
fn command(folder: &Path, script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", script]).current_dir(folder).env("P", env!("CARGO_BIN_EXE_plusrank"));
    command
}

#[track_caller]
fn succeed(folder: &Path, script: &str) -> Output {
    let output = command(folder, script).output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    output
}

#[track_caller]
fn fail(folder: &Path, script: &str, status: i32, cause: &str) -> Output {
    let output = command(folder, script).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(status) && message.contains(cause), "{script}: {message}");
    output
}

/// A folder with `A.mtx`, of order 20 and unitary plus rank 1, and an empty folder `d`.
fn workplace() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    succeed(folder.path(), r#"mkdir d && "$P" gallery companion:d=20 --out A.mtx"#);
    folder
}

fn names(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = entries.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn the_input_is_never_overwritten() {
    let nearest = "nearest --structure unitary --rank 1";
    for (setup, arguments, input) in [
        ("cp A.mtx d/B.mtx", "split d/B.mtx --out d", "d/B.mtx"),
        ("cp A.mtx d/B.mtx", "split d/B.mtx --out d/new/..", "d/B.mtx"),
        ("cp A.mtx d/G.mtx", "split - --out d < d/G.mtx", "d/G.mtx"),
        ("cp A.mtx d/G.mtx; ln -s d e", "split d/G.mtx --out e", "d/G.mtx"),
        ("ln -s ../A.mtx d/G.mtx", "split A.mtx --out d", "A.mtx"),
        ("ln A.mtx d/B.mtx", "split A.mtx --out d", "d/B.mtx"),
        ("ln -s ../A.mtx d/p.svg", "split A.mtx --plot d/p.svg", "A.mtx"),
        ("cp A.mtx d/X.mtx", &format!("{nearest} d/X.mtx --out d"), "d/X.mtx"),
    ] {
        let folder = workplace();
        let (folder, truth) = (folder.path(), fs::read(folder.path().join("A.mtx")).unwrap());
        fail(folder, &format!(r#"{setup}; "$P" {arguments}"#), 1, "it is the input");
        assert_eq!(fs::read(folder.join(input)).unwrap(), truth);
        assert_eq!(names(&folder.join("d")).iter().filter(|name| *name != "new").count(), 1);
    }
    succeed(workplace().path(), r#""$P" split A.mtx --out ."#);
}

#[test]
fn pipes_devices_and_links_are_written_through() {
    let folder = workplace();
    let folder = folder.path();
    succeed(
        folder,
        r#"mkfifo d/G.mtx d/p.svg; ln -s /dev/null d/B.mtx; cat d/G.mtx > G & cat d/p.svg > plot &
           "$P" split A.mtx --out d --plot d/p.svg && wait"#,
    );
    assert!(fs::metadata(folder.join("d/G.mtx")).unwrap().file_type().is_fifo());
    assert!(fs::metadata(folder.join("d/B.mtx")).unwrap().file_type().is_char_device());
    assert_eq!(files::read(folder.join("G")).unwrap().shape(), (20, 1));
    assert!(fs::read_to_string(folder.join("plot")).unwrap().contains("</svg>"));

    let matrix = fs::read_to_string(folder.join("A.mtx")).unwrap();
    let gallery = r#""$P" gallery companion:d=20 --out"#;
    let script = format!(
        "ln -s later link; {gallery} link; {gallery} /dev/fd/3 3>> link
         (echo before; {gallery} /dev/stdout; echo after) > log"
    );
    succeed(folder, &script);
    assert_eq!(fs::read_to_string(folder.join("later")).unwrap(), matrix.repeat(2));
    assert_eq!(fs::read_to_string(folder.join("log")).unwrap(), format!("before\n{matrix}after\n"));
    fail(folder, r#"mkdir e; ln -s B.mtx e/G.mtx; "$P" split A.mtx --out e"#, 1, "another output");
}

#[test]
fn a_replaced_file_keeps_its_mode_and_a_new_one_follows_the_umask() {
    let folder = workplace();
    succeed(
        folder.path(),
        r#"touch d/G.mtx; chmod 606 d/G.mtx; umask 27; "$P" split A.mtx --out d"#,
    );
    let mode = |name| fs::metadata(folder.path().join(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("d/G.mtx"), mode("d/B.mtx")), (0o606, 0o640));
    assert_eq!(files::read(folder.path().join("d/G.mtx")).unwrap().shape(), (20, 1));
}

#[test]
fn a_file_size_limit_is_named_and_spoils_nothing() {
    let folder = workplace();
    let folder = folder.path();
    let split = r#"echo old > d/G.mtx; ulimit -f 2; "$P" split --gallery hermitian:n=60 --out d"#;
    fail(folder, split, 1, "file size limit");
    assert_eq!(names(&folder.join("d")), ["G.mtx"]);
    assert_eq!(fs::read(folder.join("d/G.mtx")).unwrap(), b"old\n");
    fail(folder, r#"ulimit -f 2; "$P" gallery companion > out"#, 1, "file size limit");
}

/// Sends a signal while G is complete under its temporary name, and B waits for a pipe's reader.
fn signal_while_writing(folder: &Path, setup: &str, signal: i32) -> std::process::Child {
    let script = format!(r#"{setup} mkfifo d/B.mtx; exec "$P" split A.mtx --out d > /dev/null"#);
    let mut child = command(folder, &script).spawn().unwrap();
    while !names(&folder.join("d")).iter().any(|name| name.starts_with(".plusrank-")) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    succeed(folder, &format!("kill -{signal} {}", child.id()));
    child
}

#[test]
fn a_signal_leaves_no_temporary_file() {
    const TERMINATE: i32 = 15;
    let folder = workplace();
    let status = signal_while_writing(folder.path(), "", TERMINATE).wait().unwrap();
    assert_eq!(status.signal(), Some(TERMINATE));
    assert_eq!(names(&folder.path().join("d")), ["B.mtx"]);
}

#[test]
fn an_ignored_hangup_stays_ignored() {
    const HANG_UP: i32 = 1;
    let folder = workplace();
    let mut child = signal_while_writing(folder.path(), "trap '' HUP;", HANG_UP);
    assert_eq!(files::read(folder.path().join("d/B.mtx")).unwrap().shape(), (20, 1));
    assert!(child.wait().unwrap().success());
    assert_eq!(names(&folder.path().join("d")), ["B.mtx", "G.mtx"]);
}

#[test]
fn the_memory_limit_reaches_the_reader_and_the_gallery() {
    let folder = workplace();
    let folder = folder.path();
    succeed(folder, r#""$P" gallery companion:d=5e4 --max-memory 8 --out large.mtx"#);
    for source in ["large.mtx", "- < large.mtx", "--gallery helmholtz:side=200"] {
        let script = format!(r#""$P" split --max-memory 1 --json {source}"#);
        let said: serde_json::Value =
            serde_json::from_slice(&fail(folder, &script, 3, "memory limit").stdout).unwrap();
        assert!(said["stopped"] == "memory" && said["n"].is_null());
    }
    fail(folder, r#""$P" gallery fiedler:n=5e4 --max-memory 1"#, 3, "memory limit");
}

#[test]
fn the_gallery_says_when_threads_cannot_start() {
    let folder = workplace();
    let script = r#"RUST_MIN_STACK=1000000000000000 "$P" gallery companion:d=9 --threads"#;
    fail(folder.path(), &format!("{script} 2"), 1, "threads");
    let alone = succeed(folder.path(), &format!("{script} 1")).stdout;
    assert_eq!(Reader::default().read(&alone[..]).unwrap().shape(), (9, 9));
}
