//! How far a command has come, how long each phase took, and how long this one will take.

use std::time::{Duration, Instant};

use dublex::Phase;

use crate::size::Size;

/// The phase in hand.
#[derive(Clone, Copy)]
pub struct Stage {
    pub phase: Phase,
    pub done: u64,
    pub total: Option<u64>,
    since: Instant,
}

impl Stage {
    fn is_finished(&self) -> bool {
        self.total.is_some_and(|total| self.done >= total)
    }

    pub fn status(&self) -> String {
        self.status_after(self.since.elapsed())
    }

    /// The time left is that of the work left, at the pace of the whole phase so far.
    fn status_after(&self, elapsed: Duration) -> String {
        let spent = clock(elapsed.as_secs());
        match self.total {
            // Before the first hundredth, the pace is mostly that of setting up.
            Some(total) if self.done > total / 100 => {
                let share = self.done as f64 / total as f64;
                let left = clock((elapsed.as_secs_f64() * (1.0 / share - 1.0)).ceil() as u64);
                format!("{}% in {spent}, {left} left", (100.0 * share) as u64)
            }
            Some(_) => format!("0% in {spent}"),
            None if self.phase == Phase::Read => format!("{} in {spent}", Size(self.done)),
            None => spent,
        }
    }
}

fn clock(seconds: u64) -> String {
    match seconds {
        0..60 => format!("{seconds}s"),
        60..3600 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        _ => format!("{}h{:02}m", seconds / 3600, seconds / 60 % 60),
    }
}

#[derive(Default)]
pub struct Timeline {
    current: Option<Stage>,
    past: Vec<(Phase, Duration)>,
}

impl Timeline {
    /// Takes in a report, and says whether it finished the phase.
    pub fn advance(&mut self, phase: Phase, done: u64, total: Option<u64>) -> bool {
        // A phase can come twice in a row, and one can go on after another that ran inside it.
        let starts = self.current.is_none_or(|stage| match done {
            0 => stage.phase != phase || stage.total != total || stage.is_finished(),
            _ => stage.phase != phase && stage.is_finished(),
        });
        if starts {
            self.close();
            self.current = Some(Stage { phase, done, total, since: Instant::now() });
        }
        let Some(stage) = self.current.as_mut().filter(|stage| stage.phase == phase) else {
            return false;
        };
        stage.done = stage.done.max(done);
        stage.is_finished()
    }

    pub fn unfinished(&self) -> Option<Stage> {
        self.current.filter(|stage| !stage.is_finished())
    }

    /// The time of each phase, in the order of their first starts.
    pub fn end(&mut self) -> Vec<(Phase, Duration)> {
        self.close();
        self.past.clone()
    }

    fn close(&mut self) {
        let Some(Stage { phase, since, .. }) = self.current.take() else { return };
        match self.past.iter_mut().find(|(earlier, _)| *earlier == phase) {
            Some((_, time)) => *time += since.elapsed(),
            None => self.past.push((phase, since.elapsed())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace() {
        let status = |phase, done, total, seconds| {
            let stage = Stage { phase, done, total, since: Instant::now() };
            stage.status_after(Duration::from_secs(seconds))
        };
        assert_eq!(status(Phase::Sort, 25, Some(100), 30), "25% in 30s, 1m30s left");
        assert_eq!(status(Phase::Sort, 1, Some(2), 3720), "50% in 1h02m, 1h02m left");
        assert_eq!(status(Phase::Sort, 9, Some(1000), 3), "0% in 3s");
        assert_eq!(status(Phase::Read, 3 << 20, None, 3), "3.0 MiB in 3s");
        assert_eq!(status(Phase::Sync, 0, None, 3), "3s");
    }

    #[test]
    fn late_reports_do_not_turn_the_bar_back() {
        let mut timeline = Timeline::default();
        timeline.advance(Phase::Read, 0, None);
        timeline.advance(Phase::Sort, 0, Some(10));
        timeline.advance(Phase::Sort, 7, Some(10));
        timeline.advance(Phase::Sort, 5, Some(10));
        timeline.advance(Phase::Read, 9, None);
        let stage = timeline.unfinished().unwrap();
        assert_eq!((stage.phase, stage.done), (Phase::Sort, 7));

        assert!(timeline.advance(Phase::Sort, 10, Some(10)));
        assert!(timeline.unfinished().is_none());
        timeline.advance(Phase::Sort, 0, Some(10));
        assert_eq!(timeline.unfinished().unwrap().done, 0);
        let phases: Vec<_> = timeline.end().into_iter().map(|(phase, _)| phase).collect();
        assert_eq!(phases, [Phase::Read, Phase::Sort]);
    }
}
