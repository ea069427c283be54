//! One computation in a worker, for work that may crash, or may not stop when it is told to.

use super::channel::first_ready;
use super::worker::{Loss, Worker};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::marker::PhantomData;
use std::time::{Duration, Instant};

pub(crate) struct Errand<T> {
    worker: Worker,
    result: PhantomData<T>,
}

impl<T: Serialize + DeserializeOwned> Errand<T> {
    pub fn start(name: &str, work: impl FnOnce() -> T) -> Result<Self, Loss> {
        let worker = Worker::start(name, |parent| parent.send(work()))?;
        Ok(Errand {
            worker,
            result: PhantomData,
        })
    }

    pub fn run(name: &str, time: Duration, work: impl FnOnce() -> T) -> Result<T, Loss> {
        Errand::start(name, work)?.finish(time)
    }

    pub fn is_done(&self) -> bool {
        first_ready(&[self.worker.channel()], Duration::ZERO).is_some()
    }

    pub fn finish(mut self, time: Duration) -> Result<T, Loss> {
        let started = Instant::now();
        while first_ready(
            &[self.worker.channel()],
            time.saturating_sub(started.elapsed()),
        )
        .is_none()
        {
            if started.elapsed() >= time {
                return Err(Loss::OutOfTime);
            }
        }
        self.worker.receive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AMPLE: Duration = Duration::from_secs(60);

    #[test]
    fn a_result_a_panic_a_crash_and_a_hang_are_told_apart() {
        let numbers = [3, 4];
        assert_eq!(
            Errand::run("sum", AMPLE, || numbers.iter().sum::<i32>()).unwrap(),
            7
        );

        let panicked = Errand::<i32>::run("panic", AMPLE, || {
            std::panic::resume_unwind(Box::new("no such block"))
        });
        let text = panicked.unwrap_err().to_string();
        assert!(
            text.contains("no such block") && text.contains("bug in backwit"),
            "{text}"
        );

        let crashed = Errand::<()>::run("crash", AMPLE, || {
            super::super::registry::kill(std::process::id() as i32)
        });
        assert!(matches!(crashed, Err(Loss::Died(_))));

        let hung = Errand::run("hang", Duration::from_millis(20), || {
            std::thread::sleep(AMPLE)
        });
        assert!(matches!(hung, Err(Loss::OutOfTime)));
    }
}
