//! Runs that are repeated, run side by side or killed, and what the replayed program can do.

use crate::{Desk, FAILING, Run, SAFE};
use landlock::{AccessFs, CompatLevel, Compatible, Ruleset, RulesetAttr};
use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const FILES_OF_FALSE: [&str; 3] = ["harness.c", "witness.graphml", "witness.yml"];

fn start(command: &mut Command) -> Child {
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn finish(child: Child) -> Run {
    child.wait_with_output().unwrap().into()
}

fn await_that(what: &str, holds: impl Fn() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(
            started.elapsed() < Duration::from_secs(60),
            "{what} did not happen"
        );
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The names of the live processes whose working folder is the desk or lies in it.
fn processes_at(desk: &Desk) -> Vec<String> {
    let root = desk.path(".").canonicalize().unwrap();
    let name = |entry: fs::DirEntry| {
        fs::read_link(entry.path().join("cwd"))
            .ok()
            .filter(|folder| folder.starts_with(&root))?;
        Some(
            fs::read_to_string(entry.path().join("comm"))
                .ok()?
                .trim()
                .to_string(),
        )
    };
    fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(name)
        .collect()
}

#[test]
fn twenty_runs_give_the_same_verdict() {
    for (source, status) in [(include_str!("../../benchmarks/ledger.c"), 1), (SAFE, 0)] {
        let desk = Desk::with("p.c", source);
        for _ in 0..20 {
            desk.run(&["p.c"]).says(status, &[]);
        }
    }
}

#[test]
fn two_runs_at_once_each_get_their_own_answer() {
    let (desk, values) = (Desk::with("4242.c", FAILING), ["4242", "7777"]);
    desk.write("7777.c", FAILING.replace("4242", "7777"));
    let value_in = |file: String| {
        values
            .into_iter()
            .find(|value| desk.read(&file).contains(&format!(" {value}")))
    };
    let values_in = |folder: &str| FILES_OF_FALSE.map(|name| value_in(format!("{folder}/{name}")));
    for folders in [["a", "b"]].into_iter().chain([["shared"; 2]; 10]) {
        let runs = [0, 1].map(|n| {
            start(&mut desk.command(&[&format!("{}.c", values[n]), "--output", folders[n]]))
        });
        for (run, value) in runs.into_iter().zip(values) {
            finish(run).says(1, &[&format!("returns {value}")]);
        }
        for folder in folders {
            assert_eq!(desk.list(folder), FILES_OF_FALSE);
            assert_eq!(
                values_in(folder),
                [values_in(folder)[0]; 3],
                "the files of two runs are mixed"
            );
        }
    }
    assert_eq!([values_in("a")[0], values_in("b")[0]], values.map(Some));
}

/// The signal comes while a grandchild hangs: one of the compiler, then one of the replayed program.
#[test]
fn a_killed_run_leaves_no_process_and_no_file() {
    let source = "#include <stdlib.h>\nvoid reach_error(void);\nint main(void) { system(\"sleep 600; :\"); reach_error(); }\n";
    for (signal, compiler) in ["TERM", "KILL"]
        .into_iter()
        .flat_map(|signal| [(signal, "sh slow-cc"), (signal, "cc")])
    {
        let desk = Desk::with("p.c", source);
        desk.write("slow-cc", "sleep 600; :\n");
        fs::create_dir(desk.path("tmp")).unwrap();
        let mut command = desk.command(&["p.c", "--timeout", "600", "--replay-timeout", "600"]);
        let backwit = start(command.env("CC", compiler).env("TMPDIR", desk.path("tmp")));
        await_that("the hang", || processes_at(&desk).contains(&"sleep".into()));
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", backwit.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(finish(backwit).status, None);
        await_that(
            &format!("the end of every process after SIG{signal}"),
            || processes_at(&desk).is_empty(),
        );
        assert_eq!(desk.list("backwit-out"), [""; 0]);
        // During a replay, SIGKILL may catch another thread between two children, when no guard is there to tidy up.
        if (signal, compiler) != ("KILL", "cc") {
            assert_eq!(desk.list("tmp"), [""; 0], "SIG{signal}, {compiler}");
        }
    }
}

/// The witness is megabytes long, and the run is killed as soon as its name appears.
#[test]
fn a_witness_is_whole_as_soon_as_it_exists() {
    let source = "unsigned __VERIFIER_nondet_uint(void);\nvoid reach_error(void);
int main(void) {\n  for (int i = 0; i < 20000; i++) if (__VERIFIER_nondet_uint() != 7) return 0;\n  reach_error();\n}\n";
    let desk = Desk::with("p.c", source);
    let mut backwit = start(&mut desk.command(&["p.c"]));
    while !desk.path("backwit-out/witness.yml").exists() && backwit.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    backwit.kill().unwrap();
    finish(backwit);
    let witness = desk.read("backwit-out/witness.yml");
    assert_eq!(
        (
            witness.matches("\\result == 7").count(),
            witness.matches("type: target").count()
        ),
        (20000, 1)
    );
}

const MEDDLER: &str = r#"#include <netinet/in.h>
#include <stdio.h>
void reach_error(void);
void call(int kind, int port) {
  struct sockaddr_in to = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  int line = socket(AF_INET, kind, 0);
  connect(line, (struct sockaddr *)&to, sizeof to);
  send(line, "!", 1, MSG_NOSIGNAL);
}
int main(void) {
  call(SOCK_STREAM, TCP_PORT);
  call(SOCK_DGRAM, UDP_PORT);
  fopen(FOLDER "/made", "w");
  remove(FOLDER "/kept");
  reach_error();
}
"#;

/// The pasted command runs the same program unconfined, which shows that it would have got through.
#[test]
fn the_replayed_program_reaches_neither_the_network_nor_other_files() {
    let rules = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
    let has_landlock = rules
        .handle_access(AccessFs::WriteFile)
        .and_then(Ruleset::create)
        .is_ok();
    for data_model in ["LP64", "ILP32"] {
        let (tcp, udp) = (
            TcpListener::bind("127.0.0.1:0").unwrap(),
            UdpSocket::bind("127.0.0.1:0").unwrap(),
        );
        tcp.set_nonblocking(true)
            .and(udp.set_nonblocking(true))
            .unwrap();
        let [tcp_port, udp_port] =
            [tcp.local_addr(), udp.local_addr()].map(|address| address.unwrap().port());
        let desk = Desk::with("mine/kept", "");
        let macros = format!(
            "#define TCP_PORT {tcp_port}\n#define UDP_PORT {udp_port}\n#define FOLDER {:?}\n",
            desk.path("mine")
        );
        desk.write("p.c", macros + MEDDLER);

        let report = desk.run(&["p.c", "--data-model", data_model]);
        report.says(1, &["confirmed by running"]);
        assert!(tcp.accept().is_err() && udp.recv(&mut [0]).is_err());
        assert!(!has_landlock || desk.list("mine") == ["kept"]);

        desk.paste(&report, 0).says(0, &["status 134"]);
        await_that("the connection", || tcp.accept().is_ok());
        await_that("the datagram", || udp.recv(&mut [0]).is_ok());
        assert_eq!(desk.list("mine"), ["made"]);
    }
}

/// The program reaches its error natively only if the shell finds the limits in force.
#[test]
fn the_replayed_program_has_limits_no_input_and_none_of_our_variables() {
    let run = |condition: &str| {
        let script = format!("{condition} || sleep 600");
        let source = format!(
            "#include <stdlib.h>\nvoid reach_error(void);\nint main(void) {{ system({script:?}); reach_error(); }}\n"
        );
        let desk = Desk::with("p.c", source);
        let mut command = desk.command(&[
            "p.c",
            "--memory-limit",
            "2048",
            "--engine",
            "search",
            "--timeout",
            "5",
        ]);
        let run = Run::from(
            command
                .env("PRIVATE", "1")
                .stdin(fs::File::open(desk.path("p.c")).unwrap())
                .output()
                .unwrap(),
        );
        await_that("the end of every process", || {
            processes_at(&desk).is_empty()
        });
        run
    };
    run("[ $(ulimit -v) = 2097152 -a $(ulimit -c) = 0 -a $(ulimit -f) != unlimited -a -z \"$PRIVATE$(cat)\" ] && : >own")
        .says(1, &["confirmed by running"]);
    assert!(!run("false").out.contains("confirmed by running"));
}

#[test]
fn without_replay_the_program_is_never_linked() {
    let desk = Desk::with("p.c", FAILING);
    desk.write("logging-cc", "echo \"$*\" >>calls\nexec cc \"$@\"\n");
    let links = |arguments: &[&str], evidence: &str| {
        desk.write("calls", "");
        Run::from(
            desk.command(arguments)
                .env("CC", "sh logging-cc")
                .output()
                .unwrap(),
        )
        .says(1, &[evidence]);
        desk.read("calls").lines().any(|call| {
            !call
                .split(' ')
                .any(|flag| ["-E", "-c", "-fsyntax-only"].contains(&flag))
        })
    };
    assert!(links(&["p.c"], "confirmed by running the compiled program"));
    assert!(!links(
        &["p.c", "--no-replay"],
        "the compiled program was not run"
    ));
}
