//! A program in a real pseudo-terminal.

use std::io::{Read, Write};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Status(u32),
    /// The program died by SIGINT.
    Interrupted,
}

pub struct Pty {
    pub child: Box<dyn Child + Send + Sync>,
    pub parser: vt100::Parser,
    /// Everything that the program has written.
    pub output: Vec<u8>,
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    chunks: Receiver<Vec<u8>>,
}

impl Pty {
    pub fn spawn(program: &str, arguments: &[&str], environment: &[(&str, &str)], (cols, rows): (u16, u16)) -> Self {
        let pair = native_pty_system().openpty(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        let mut command = CommandBuilder::new(program);
        command.args(arguments);
        command.cwd(std::env::current_dir().unwrap());
        command.env_remove("NO_COLOR");
        [("TERM", "xterm-256color")].iter().chain(environment).for_each(|(name, value)| command.env(name, value));
        let child = pair.slave.spawn_command(command).unwrap();
        let (mut reader, (send, chunks)) = (pair.master.try_clone_reader().unwrap(), channel());
        std::thread::spawn(move || {
            let mut chunk = [0; 4096];
            while reader.read(&mut chunk).is_ok_and(|count| count > 0 && send.send(chunk[..count].to_vec()).is_ok()) {}
        });
        let keyboard = pair.master.take_writer().unwrap();
        Self {
            child,
            parser: vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0),
            output: Vec::new(),
            master: pair.master,
            keyboard,
            chunks,
        }
    }

    pub fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Takes in output until there is a pause in it. Returns `false` once the program has closed it.
    fn listen(&mut self, deadline: Instant) -> bool {
        assert!(Instant::now() < deadline, "gave up waiting at:\n{}", self.parser.screen().contents());
        loop {
            match self.chunks.recv_timeout(Duration::from_millis(10)) {
                Ok(chunk) => {
                    self.parser.process(&chunk);
                    self.output.extend(chunk);
                }
                Err(error) => return error == std::sync::mpsc::RecvTimeoutError::Timeout,
            }
        }
    }

    pub fn wait_for(&mut self, text: &str) {
        self.wait_until(|screen| screen.contains(text));
    }

    #[track_caller]
    pub fn wait_until(&mut self, is_shown: impl Fn(&str) -> bool) {
        let deadline = Instant::now() + Duration::from_secs(120);
        while !is_shown(&self.parser.screen().contents()) {
            let (open, screen) = (self.listen(deadline), self.parser.screen().contents());
            assert!(open || is_shown(&screen), "the program ended at:\n{screen}");
        }
    }

    /// Waits for the end of the program.
    pub fn wait(&mut self) -> Ending {
        let deadline = Instant::now() + Duration::from_secs(120);
        while self.listen(deadline) {}
        let status = self.child.wait().unwrap();
        match status.signal() {
            Some(name) if name.starts_with("Interrupt") => Ending::Interrupted,
            Some(name) => panic!("the program died by {name}"),
            None => Ending::Status(status.exit_code()),
        }
    }

    /// The same, checking that the terminal was given back once.
    pub fn finish(&mut self) -> Ending {
        let status = self.wait();
        let output = String::from_utf8_lossy(&self.output);
        assert_eq!(["\x1b[?1049h", "\x1b[?1049l"].map(|code| output.matches(code).count()), [1, 1]);
        assert!(!self.parser.screen().hide_cursor());
        #[cfg(unix)]
        assert!(format!("{:?}", self.master.get_termios().unwrap().local_flags).contains("ICANON"));
        status
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            self.child.kill().ok();
        }
    }
}
