//! Shares work among tasks, so that none can starve another.
//!
//! Effort is counted and never timed, so a schedule is the same on every machine and for any number of threads.

/// What came of giving a task its turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Turn {
    /// It spent this effort, and may have more to do.
    Worked(u64),
    /// It has nothing left to do.
    Finished,
}

struct Account<T> {
    task: T,
    share: f64,
    /// Its delay, plus its effort over its share.
    clock: f64,
    effort: u64,
    finished: bool,
}

/// Gives each turn to the task that has had the least for its share.
pub(crate) struct Scheduler<T> {
    accounts: Vec<Account<T>>,
}

impl<T> Default for Scheduler<T> {
    fn default() -> Self {
        Self { accounts: Vec::new() }
    }
}

impl<T: Copy + PartialEq> Scheduler<T> {
    /// Adds a task. It waits until each other task has had `delay` times its share.
    pub(crate) fn add(&mut self, task: T, share: f64, delay: u64) {
        self.accounts.push(Account { task, share, clock: delay as f64, effort: 0, finished: false });
    }

    /// Adds a task that has its share from now on, with no claim to the time that has passed.
    pub(crate) fn add_now(&mut self, task: T, share: f64) {
        let now = self.waiting().map(|account| account.clock).reduce(f64::min).unwrap_or(0.0);
        self.accounts.push(Account { task, share, clock: now, effort: 0, finished: false });
    }

    /// From now on, gives each unfinished task this share of what the one before it gets.
    pub(crate) fn taper(&mut self, ratio: f64) {
        let waiting = self.accounts.iter_mut().filter(|account| !account.finished);
        let (mut share, mut first_clock) = (1.0, None);
        for account in waiting {
            // Its lead over the first is effort that it has had, which is worth less time at a greater share.
            let now = *first_clock.get_or_insert(account.clock);
            account.clock = now + (account.clock - now) * account.share / share;
            account.share = share;
            share *= ratio;
        }
    }

    pub(crate) fn record(&mut self, task: T, turn: Turn) {
        for account in self.accounts.iter_mut().filter(|account| account.task == task) {
            match turn {
                Turn::Worked(effort) => {
                    account.effort = account.effort.saturating_add(effort);
                    account.clock += effort as f64 / account.share;
                }
                Turn::Finished => account.finished = true,
            }
        }
    }

    /// The task whose turn it is, unless all are finished.
    pub(crate) fn next(&self) -> Option<T> {
        self.waiting().min_by(|a, b| a.clock.total_cmp(&b.clock)).map(|account| account.task)
    }

    /// That task and all that are at most `lead` ahead of it, which can run side by side.
    pub(crate) fn next_together(&self, lead: u64) -> Vec<T> {
        let least = self.waiting().map(|account| account.clock).fold(f64::INFINITY, f64::min);
        self.waiting()
            .filter(|account| account.clock <= least + lead as f64)
            .map(|account| account.task)
            .collect()
    }

    /// For a round in which tasks run side by side: the effort that brings one to where they all are once the time so
    /// far has grown by this share. It is zero for a task that is finished, or further ahead.
    pub(crate) fn allowance(&self, task: T, growth: f64) -> u64 {
        let least = self.waiting().map(|account| account.clock).fold(f64::INFINITY, f64::min);
        let account = self.waiting().find(|account| account.task == task);
        account.map_or(0, |account| (((1.0 + growth) * least - account.clock) * account.share) as u64)
    }

    /// Whether the task that was added last is finished or has had this much effort, so that another may join.
    pub(crate) fn has_room(&self, head_start: u64) -> bool {
        self.accounts.last().is_none_or(|last| last.finished || last.effort > head_start)
    }

    /// Whether all tasks but this one are finished.
    pub(crate) fn only(&self, task: T) -> bool {
        self.waiting().all(|account| account.task == task)
    }

    /// The unfinished task that was added first.
    pub(crate) fn oldest(&self) -> Option<T> {
        self.waiting().next().map(|account| account.task)
    }

    fn waiting(&self) -> impl Iterator<Item = &Account<T>> {
        self.accounts.iter().filter(|account| !account.finished)
    }
}

/// How many tasks to take at once after `done` of them. It never depends on the number of threads, so results
/// do not either; it starts at one, because early results make most later tasks needless.
pub(crate) fn batch_size(done: u64) -> usize {
    (1 + done / 16).min(256) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn effort_follows_the_shares_whatever_a_turn_costs() {
        let mut scheduler = Scheduler::default();
        scheduler.add(0, 3.0, 0);
        scheduler.add(1, 1.0, 0);
        let mut spent = [0, 0];
        for _ in 0..10_000 {
            let task = scheduler.next().unwrap();
            spent[task] += [1, 50][task];
            scheduler.record(task, Turn::Worked([1, 50][task]));
        }
        assert!((2.9..3.1).contains(&(spent[0] as f64 / spent[1] as f64)), "{spent:?}");
    }

    #[test]
    fn tapered_shares_move_up_when_a_task_finishes() {
        let mut scheduler = Scheduler::default();
        (0..3).for_each(|task| scheduler.add_now(task, 1.0));
        let turns = |scheduler: &mut Scheduler<usize>| {
            let mut turns = [0; 3];
            for _ in 0..700 {
                scheduler.taper(0.5);
                let task = scheduler.next().unwrap();
                turns[task] += 1;
                scheduler.record(task, Turn::Worked(10));
            }
            turns.map(|count| (count + 5) / 10)
        };
        assert_eq!(turns(&mut scheduler), [40, 20, 10]);
        scheduler.record(0, Turn::Finished);
        assert_eq!(turns(&mut scheduler), [0, 47, 23]);
    }

    #[test]
    fn a_delayed_task_starts_when_the_others_finish() {
        let mut scheduler = Scheduler::default();
        scheduler.add('a', 1.0, 1000);
        scheduler.add('b', 1.0, 0);
        assert_eq!(scheduler.next_together(10), ['b']);
        scheduler.record('b', Turn::Finished);
        assert_eq!(scheduler.next(), Some('a'));
    }
}
