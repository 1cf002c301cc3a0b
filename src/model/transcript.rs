//! The transcript for `--follow`: every value that one node takes, with the cause and the purpose.

use super::Receipt;
use super::node::Node;
use crate::protocol::{Answer, Input, Message, Reply};
use crate::units::Time;

impl Node {
    /// The message in `input`, if the message can carry a value.
    pub(super) fn value_in(input: &Input) -> Option<Message> {
        let Input::Message(_, message @ (Message::Update(_) | Message::Answer(_) | Message::Batch(_))) = input else {
            return None;
        };
        Some(message.clone())
    }

    #[cold]
    pub(super) fn transcribe(&mut self, time: Time, message: &Message) {
        let (sample, cause, (item, purpose)) = match *message {
            Message::Update(update) => (update.sample, "push", (update.item, self.peer.purpose_of_copy(update.item))),
            Message::Answer(answer) => {
                let cause = match answer {
                    Answer::Reply(Reply { extra: true, .. }) => "triggered_poll",
                    Answer::Reply(_) => "poll",
                    Answer::Heartbeat(..) => "heartbeat",
                    _ => "push",
                };
                let Some((sample, purpose)) = answer.sample().zip(self.peer.purpose(answer.connection())) else {
                    return;
                };
                (sample, cause, purpose)
            }
            Message::Batch(ref pushes) => return pushes.iter().for_each(|&push| self.transcribe(time, &push.into())),
            _ => return,
        };
        if let Some(transcript) = &mut self.transcript {
            transcript.push(Receipt { time: time.max(Time::ZERO), item, value: sample.value, cause, purpose });
        }
    }

    /// The node's transcript. Empty unless the node is followed.
    pub fn receipts(&self) -> &[Receipt] {
        self.transcript.as_deref().unwrap_or_default()
    }
}
