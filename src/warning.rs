//! A warning: something that is valid, but that may mislead the user.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The terminal and JSON give a warning as one line, `subject: finding; remedy`. A page sets the parts apart.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Warning {
    /// The file or design that the warning is about, if it is not about the whole scenario.
    pub subject: Option<String>,
    pub finding: String,
    pub remedy: Option<String>,
}

impl Warning {
    pub fn new(finding: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..Self::without_remedy(finding) }
    }

    pub fn without_remedy(finding: impl Into<String>) -> Self {
        Self { subject: None, finding: finding.into(), remedy: None }
    }

    /// Puts `subject` in front of any subject that the warning has already.
    pub fn about(self, subject: impl fmt::Display) -> Self {
        let subject = match self.subject {
            Some(inner) => format!("{subject}: {inner}"),
            None => subject.to_string(),
        };
        Self { subject: Some(subject), ..self }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(subject) = &self.subject {
            write!(f, "{subject}: ")?;
        }
        f.write_str(&self.finding)?;
        self.remedy.as_ref().map_or(Ok(()), |remedy| write!(f, "; {remedy}"))
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A saved warning is only a line of text, so the whole line becomes the finding.
impl<'de> Deserialize<'de> for Warning {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::without_remedy)
    }
}
