//! Every family of kernels under each instruction set that the processor has, side by side.
//!
//! The library reads `BROXIMAL_SIMD` once, so each set has a process of its own. They take turns, so
//! that other load on the machine slows all alike. Arguments choose the rows that contain one of them.
//! It fails if a wide set is slower than the portable one.

#[path = "../../tests/common/mod.rs"]
mod common;
mod jobs;

use std::io::{BufRead, BufReader, Write, stdin};
use std::process::{Child, ChildStdout, Command, ExitCode, Stdio};
use std::time::Instant;

/// The argument that makes this program time the jobs that it is sent.
const WORKER: &str = "--worker";

/// Each set takes at least this many turns at a job, and more until the job has had its seconds.
const LEAST_TURNS: usize = 5;
const SECONDS: f64 = 0.6;

/// A job that looks slower on a wide set gets this many attempts before it is believed. Each has new
/// processes, since the addresses that one happens to get can slow it throughout.
const ATTEMPTS: usize = 5;

/// Times that differ by less than this factor are level.
const NOISE: f64 = 1.05;

/// The portable set comes first.
fn instruction_sets() -> Vec<&'static str> {
    let sets = [
        ("portable", true),
        #[cfg(target_arch = "aarch64")]
        ("neon", pulp::aarch64::Neon::is_available()),
        #[cfg(target_arch = "x86_64")]
        ("avx2", pulp::x86::V3::is_available()),
        #[cfg(target_arch = "x86_64")]
        ("avx512", pulp::x86::V4::is_available()),
    ];
    sets.into_iter().filter_map(|(name, is_available)| is_available.then_some(name)).collect()
}

/// Answers each line, which holds the same job's number, with the seconds that the job took.
fn serve() {
    let (jobs, mut prepared) = (jobs::all(), None);
    for line in stdin().lines() {
        let number: usize = line.unwrap().parse().unwrap();
        let run = prepared.get_or_insert_with(|| (jobs[number].prepare)());
        let start = Instant::now();
        run();
        println!("{}", start.elapsed().as_secs_f64());
    }
}

struct Worker {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Worker {
    fn start(set: &str) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.arg(WORKER).env("BROXIMAL_SIMD", set).stdin(Stdio::piped()).stdout(Stdio::piped());
        // Otherwise glibc returns a job's memory after each call, or not, by a threshold that the
        // sets' slightly different needs can straddle.
        command
            .env("MALLOC_TRIM_THRESHOLD_", "1000000000")
            .env("MALLOC_MMAP_THRESHOLD_", "30000000");
        let mut process = command.spawn().unwrap();
        Self { answers: BufReader::new(process.stdout.take().unwrap()), process }
    }

    fn time(&mut self, job: usize) -> f64 {
        writeln!(self.process.stdin.as_ref().unwrap(), "{job}").unwrap();
        let mut answer = String::new();
        self.answers.read_line(&mut answer).unwrap();
        answer.trim().parse().expect("the job failed")
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.process.wait().unwrap();
    }
}

fn has_slow_wide_set(times: &[f64]) -> bool {
    times.iter().any(|&time| time > NOISE * times[0])
}

/// The least time under each set.
fn best_times(sets: &[&str], job: usize) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; sets.len()];
    for _ in 0..ATTEMPTS {
        let mut workers: Vec<_> = sets.iter().map(|set| Worker::start(set)).collect();
        let (mut turns, mut spent) = (0, 0.0);
        while turns < LEAST_TURNS || spent < SECONDS {
            for (worker, best) in workers.iter_mut().zip(&mut best) {
                let time = worker.time(job);
                (*best, spent) = (best.min(time), spent + time);
            }
            turns += 1;
        }
        if !has_slow_wide_set(&best) {
            break;
        }
    }
    best
}

fn main() -> ExitCode {
    if std::env::args().any(|argument| argument == WORKER) {
        serve();
        return ExitCode::SUCCESS;
    }
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let is_wanted = |job: &jobs::Job| {
        let name = job.name.to_lowercase();
        wanted.is_empty() || wanted.iter().any(|word| name.contains(&word.to_lowercase()))
    };
    if !jobs::all().iter().any(is_wanted) {
        let names: Vec<_> = jobs::all().into_iter().map(|job| job.name).collect();
        eprintln!("No job's name contains any of {wanted:?}. The jobs are: {}", names.join("; "));
        return ExitCode::FAILURE;
    }
    let sets = instruction_sets();
    let headings: String = sets[1..].iter().map(|set| format!(" {set}, ms | Gain |")).collect();
    println!("| Job | portable, ms |{headings}\n|{}", "---|".repeat(2 * sets.len()));
    let mut slow = Vec::new();
    for (number, job) in jobs::all().into_iter().enumerate().filter(|(_, job)| is_wanted(job)) {
        let times = best_times(&sets, number);
        let cells = |time: &f64| format!(" {:.2} | {:.2}× |", 1e3 * time, times[0] / time);
        let wide: String = times[1..].iter().map(cells).collect();
        println!("| {} | {:.2} |{wide}", job.name, 1e3 * times[0]);
        if has_slow_wide_set(&times) {
            slow.push(job.name);
        }
    }
    if slow.is_empty() {
        return ExitCode::SUCCESS;
    }
    eprintln!("A wide set is slower than the portable one on: {}", slow.join("; "));
    ExitCode::FAILURE
}
