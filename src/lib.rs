//! Living plants and ecosystems for Bevy.
