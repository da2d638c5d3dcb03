//! More benches, for testing a minimiser's candidates side by side.

use std::sync::mpsc::{Sender, channel};
use std::thread;

use super::{Bench, Subjects};

type Task = Box<dyn FnOnce(&mut Bench) + Send>;

/// Each has a thread of its own, since a solver's process ends with the thread that started it.
#[derive(Default)]
pub struct Crew(Vec<Sender<Task>>);

impl Crew {
    /// A crew that makes `jobs` benches in all, with the caller's.
    pub fn new(subjects: &Subjects, jobs: usize) -> Self {
        let hire = |_| {
            let ((sender, tasks), subjects) = (channel::<Task>(), subjects.clone());
            thread::spawn(move || {
                let mut bench = Bench::new(&subjects);
                tasks.into_iter().for_each(|task| task(&mut bench));
            });
            sender
        };
        Self((1..jobs).map(hire).collect())
    }

    pub fn size(&self) -> usize {
        self.0.len() + 1
    }

    /// Runs up to `size` tasks at once, the first on `bench`.
    pub fn run<T: Send + 'static>(
        &self,
        bench: &mut Bench,
        mut tasks: impl Iterator<Item = impl FnOnce(&mut Bench) -> T + Send + 'static>,
    ) -> Vec<T> {
        let own = tasks.next();
        let hand_over = |(task, helper): (_, &Sender<Task>)| {
            let (sender, result) = channel();
            let task: Box<dyn FnOnce(&mut Bench) -> T + Send> = Box::new(task);
            helper
                .send(Box::new(move |bench| drop(sender.send(task(bench)))))
                .expect("a helper lives");
            result
        };
        let pending: Vec<_> = tasks.zip(&self.0).map(hand_over).collect();
        let results = pending.into_iter().map(|result| result.recv().expect("a helper lives"));
        own.map(|task| task(bench)).into_iter().chain(results).collect()
    }
}
