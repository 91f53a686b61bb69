//! Graphs in Bevy's ECS, rewritten in parallel by rules.
