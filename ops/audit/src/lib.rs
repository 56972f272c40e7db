//! Replays and checks a Tamarack journal, with no server.
