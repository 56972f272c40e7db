//! The scenario format: parser, runner and printer.
