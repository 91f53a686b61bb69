//! Where nodes of run-time types live between their construction and the derivation.
//!
//! They have their entity ids and their components already, so XL code can use them. The derivation
//! spawns each straight into its final table.

use core::ptr::NonNull;
use std::sync::{Arc, Mutex, PoisonError};

use bevy_ecs::{component::ComponentId, entity::EntityHashMap, prelude::*, ptr::Ptr};

use crate::{
    NodeType,
    node_type::{Block, Blueprint},
};

#[derive(Clone, Copy)]
struct Record {
    entity: Entity,
    blueprint: u32,
    block: u32,
}

#[derive(Default)]
pub(crate) struct Nursery {
    records: Vec<Record>,
    blocks: Vec<Block>,
    blueprints: Vec<Arc<Blueprint>>,
    /// The positions of the first records. Most nodes are only touched while they are among the
    /// newest, so this is filled on demand.
    index: Mutex<EntityHashMap<u32>>,
}

/// A node that is constructed, but not yet spawned.
#[derive(Clone, Copy)]
pub(crate) struct StagedNode<'a> {
    blueprint: &'a Blueprint,
    blocks: &'a [Block],
}

impl<'a> StagedNode<'a> {
    #[inline]
    pub fn node_type(self) -> NodeType {
        self.blueprint.node_type
    }

    #[inline]
    pub fn component(self, id: ComponentId) -> Option<Ptr<'a>> {
        let offset = self.blueprint.offset_of(id)?;
        // SAFETY: the blocks begin with this node's constructed components.
        Some(unsafe { Ptr::new(NonNull::from(self.blocks).cast::<u8>().add(offset)) })
    }
}

impl Nursery {
    const NEWEST: usize = 4;

    #[inline]
    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn entities(&self) -> impl Iterator<Item = Entity> + use<'_> {
        self.records.iter().map(|record| record.entity)
    }

    #[inline]
    pub fn construct(&mut self, entity: Entity, blueprint: &Arc<Blueprint>) {
        let known = self.blueprints.iter().position(|it| Arc::ptr_eq(it, blueprint));
        let position = known.unwrap_or_else(|| {
            self.blueprints.push(blueprint.clone());
            self.blueprints.len() - 1
        });
        let block = self.blocks.len();
        let blocks = blueprint.size.div_ceil(Blueprint::ALIGN);
        self.blocks.resize(block + blocks, Block::EMPTY);
        let block = u32::try_from(block).expect("the nodes of one step take less than 64 GB");
        let record = Record { entity, blueprint: position as u32, block };
        // SAFETY: the room was just made, and blocks are aligned.
        unsafe { blueprint.construct(self.place(record)) };
        self.records.push(record);
    }

    #[inline]
    fn place(&mut self, record: Record) -> NonNull<u8> {
        NonNull::from(&mut self.blocks[record.block as usize..]).cast()
    }

    #[inline]
    fn record(&self, entity: Entity) -> Option<Record> {
        let newest = self.records.iter().rev().take(Self::NEWEST).find(|it| it.entity == entity);
        newest.copied().or_else(|| self.older_record(entity))
    }

    fn older_record(&self, entity: Entity) -> Option<Record> {
        let mut index = self.index.lock().unwrap_or_else(PoisonError::into_inner);
        let indexed = index.len();
        index.extend(self.records[indexed..].iter().map(|it| it.entity).zip(indexed as u32..));
        index.get(&entity).map(|&at| self.records[at as usize])
    }

    #[inline]
    pub fn find(&self, entity: Entity) -> Option<StagedNode<'_>> {
        let record = self.record(entity)?;
        let blueprint = &self.blueprints[record.blueprint as usize];
        Some(StagedNode { blueprint, blocks: &self.blocks[record.block as usize..] })
    }

    #[inline]
    pub fn component_mut(&mut self, entity: Entity, id: ComponentId) -> Option<NonNull<u8>> {
        let record = self.record(entity)?;
        let offset = self.blueprints[record.blueprint as usize].offset_of(id)?;
        // SAFETY: the component lies within the node's blocks.
        Some(unsafe { self.place(record).add(offset) })
    }

    /// Destroys all but the first `len` nodes, and returns their unused ids.
    pub fn truncate(&mut self, len: usize) -> Vec<Entity> {
        let removed = self.records.split_off(len.min(self.records.len()));
        for &record in &removed {
            self.index.get_mut().unwrap_or_else(PoisonError::into_inner).remove(&record.entity);
            let place = self.place(record);
            // SAFETY: the node was constructed here, and its record is gone.
            unsafe { self.blueprints[record.blueprint as usize].destroy(place) };
        }
        if let Some(first) = removed.first() {
            self.blocks.truncate(first.block as usize);
        }
        removed.iter().map(|record| record.entity).collect()
    }

    /// Spawns every node, outside the graph so far, and lists them in `spawned`.
    pub fn spawn(mut self, world: &mut World, root: Entity, spawned: &mut Vec<Entity>) {
        for record in core::mem::take(&mut self.records) {
            let place = self.place(record);
            let blueprint = &self.blueprints[record.blueprint as usize];
            // SAFETY: the node was constructed here, and its record is gone.
            if unsafe { blueprint.spawn(world, record.entity, place, root) } {
                spawned.push(record.entity);
            }
        }
    }
}

impl Drop for Nursery {
    fn drop(&mut self) {
        self.truncate(0);
    }
}
