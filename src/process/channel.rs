//! Messages between a worker and its parent: each is its length, and then plain data.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

pub(crate) struct Channel(UnixStream);

impl Channel {
    pub(super) fn pair() -> io::Result<(Channel, Channel)> {
        let (first, second) = UnixStream::pair()?;
        Ok((Channel(first), Channel(second)))
    }

    pub(super) fn descriptor(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    pub fn send(&self, message: &impl Serialize) -> io::Result<()> {
        let body = postcard::to_stdvec(message).map_err(io::Error::other)?;
        (&self.0).write_all(&[&body.len().to_le_bytes()[..], &body].concat())
    }

    pub fn receive<T: DeserializeOwned>(&self) -> io::Result<T> {
        let mut length = [0; size_of::<u64>()];
        (&self.0).read_exact(&mut length)?;

        let mut body = Vec::new();
        (&self.0)
            .take(u64::from_le_bytes(length))
            .read_to_end(&mut body)?;
        postcard::from_bytes(&body).map_err(io::Error::other)
    }
}

/// The position of the first channel that has a message or has been closed, if one has within the time.
pub(crate) fn first_ready(channels: &[&Channel], time: Duration) -> Option<usize> {
    first_readable(channels.iter().map(|channel| channel.descriptor()), time)
}

pub(super) fn first_readable(
    descriptors: impl IntoIterator<Item = RawFd>,
    time: Duration,
) -> Option<usize> {
    let entry = |fd| libc::pollfd {
        fd,
        events: libc::POLLIN,
        revents: 0,
    };
    let mut entries: Vec<libc::pollfd> = descriptors.into_iter().map(entry).collect();
    let millis = i32::try_from(time.as_micros().div_ceil(1000)).unwrap_or(i32::MAX);

    // SAFETY: poll writes only within `entries`. The standard library cannot wait for one of several sockets.
    unsafe { libc::poll(entries.as_mut_ptr(), entries.len() as libc::nfds_t, millis) };
    entries.iter().position(|entry| entry.revents != 0)
}
