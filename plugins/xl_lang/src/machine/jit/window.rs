//! What native code sees of the machine, and the functions that it calls.

use core::{any::Any, mem::MaybeUninit, ptr::null_mut};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use xl_compiler::program::{Address, Arithmetic, Function, FunctionId, Op};
use xl_graph::dynamic::RawPlaces;

use crate::machine::{Fault, Machine, Ref, Site, heap::Object};

/// Native calls nest on the host's stack. Deeper ones go by way of the interpreter.
const MOST_CALLS: usize = 128;

/// A compiled function. It takes its registers and sites, where to begin, and how much deeper it may call.
pub(super) type Entry = unsafe extern "C" fn(*mut Window, *mut u64, *mut Site, u64, u64) -> Halt;

#[derive(Clone, Copy, PartialEq)]
#[repr(u64)]
pub(super) enum Halt {
    Returned,
    /// The interpreter is to go on from the [stops](Window::stops).
    Stopped,
}

#[repr(C)]
pub(super) struct Window {
    pub fuel: u64,
    pub result: u64,
    pub registers_end: *const u64,
    pub sites_end: *const Site,
    pub root: u64,
    pub statics: *mut u64,
    pub initialised: *const bool,
    pub objects: *mut Object,
    pub object_count: usize,
    pub places: RawPlaces,
    /// Null unless rates are being evaluated.
    pub sums: *mut f64,
    pub rate_rows: *const [u32; 2],
    pub rate_types: usize,
    pub rate_table: *const u32,
    pub stop_count: usize,
    /// A function and an address for each call that has stopped.
    pub stops: [MaybeUninit<[u32; 2]>; MOST_CALLS + 1],
    machine: *mut (),
    trouble: Option<Result<Fault, Box<dyn Any + Send>>>,
}

impl Window {
    /// The machine must not be used otherwise while code runs with this.
    #[inline(always)]
    pub fn new(machine: &mut Machine, fuel: u64) -> Self {
        let state = &mut *machine.state;
        let (objects, object_count) = state.heap.raw_objects();
        Self {
            fuel,
            result: 0,
            registers_end: core::ptr::null(),
            sites_end: core::ptr::null(),
            root: machine.graph.view().root().to_bits(),
            statics: state.statics.as_mut_ptr(),
            initialised: state.initialised.as_ptr(),
            objects,
            object_count,
            places: machine.graph.raw_places(),
            sums: if state.rates.evaluating { state.rates.sums.as_mut_ptr() } else { null_mut() },
            rate_rows: state.rates.layout.rows.as_ptr(),
            rate_types: state.rates.layout.rows.len(),
            rate_table: state.rates.layout.table.as_ptr(),
            stop_count: 0,
            stops: [MaybeUninit::uninit(); MOST_CALLS + 1],
            machine: core::ptr::from_mut(machine).cast(),
            trouble: None,
        }
    }

    /// # Safety
    /// `code` can begin at `pc`, and the slices begin with a frame of its function.
    #[inline(always)]
    pub unsafe fn run(
        &mut self,
        code: Entry,
        registers: &mut [u64],
        sites: &mut [Site],
        pc: Address,
        depth: usize,
    ) -> Halt {
        let (registers, sites) = (registers.as_mut_ptr_range(), sites.as_mut_ptr_range());
        (self.registers_end, self.sites_end) = (registers.end, sites.end);
        // SAFETY: the caller's promise. The code checks for room before each call.
        unsafe { code(self, registers.start, sites.start, pc.into(), depth.min(MOST_CALLS) as u64) }
    }

    pub fn stops(&self) -> &[[u32; 2]] {
        // SAFETY: the code has written as many as it has counted.
        unsafe { self.stops[..self.stop_count].assume_init_ref() }
    }

    /// The fault of the instruction at the innermost stop.
    pub fn take_fault(&mut self) -> Option<Fault> {
        self.trouble.take().map(|it| it.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// Runs `work`, and returns whether it is done. A panic must not pass through native code.
    ///
    /// # Safety
    /// The pointers are those that the running code of the function was given.
    #[inline(always)]
    unsafe fn help(
        &mut self,
        (registers, sites, function): (*mut u64, *mut Site, &Function),
        work: impl FnOnce(&mut Machine, &mut [u64], &mut [Site]) -> Result<bool, Fault>,
    ) -> u64 {
        // SAFETY: the machine is lent to the window, and the frame has as many registers and sites.
        let machine = unsafe { &mut *self.machine.cast::<Machine>() };
        // SAFETY: as above.
        let (registers, sites) = unsafe {
            (
                core::slice::from_raw_parts_mut(registers, function.registers as usize),
                core::slice::from_raw_parts_mut(sites, function.sites as usize),
            )
        };
        // A whole word comes back in a register.
        let work = AssertUnwindSafe(|| work(machine, registers, sites).map(u64::from));
        self.trouble = Some(match catch_unwind(work) {
            Ok(Ok(is_done)) => return is_done,
            Ok(Err(fault)) => Ok(fault),
            Err(panic) => Err(panic),
        });
        0
    }
}

/// Runs one instruction as the interpreter does. Returns zero if the code has to stop at it.
pub(super) unsafe extern "C" fn perform(
    window: &mut Window,
    registers: *mut u64,
    sites: *mut Site,
    function: &Function,
    place: u64,
) -> u64 {
    let at = (FunctionId((place >> 32) as u32), place as Address);
    // SAFETY: the code passes on what it was given.
    unsafe {
        window.help(
            (registers, sites, function),
            #[inline(always)]
            |machine, registers, sites| {
                machine.perform(
                    &function.code[place as Address as usize],
                    function,
                    at,
                    registers,
                    sites,
                )
            },
        )
    }
}

/// As [`perform`], for an instruction that may move the heap or a table.
pub(super) unsafe extern "C" fn perform_and_look(
    window: &mut Window,
    registers: *mut u64,
    sites: *mut Site,
    function: &Function,
    place: u64,
) -> u64 {
    // SAFETY: the code passes on what it was given, and the machine is lent to the window.
    unsafe {
        let is_done = perform(window, registers, sites, function, place);
        let machine = &mut *window.machine.cast::<Machine>();
        (window.objects, window.object_count) = machine.state.heap.raw_objects();
        window.places = machine.graph.raw_places();
        is_done
    }
}

/// Runs a `New` of an object on the heap. It is frequent enough to go round [`perform`].
pub(super) unsafe extern "C" fn allocate(
    window: &mut Window,
    registers: *mut u64,
    sites: *mut Site,
    function: &Function,
    place: u64,
) -> u64 {
    // SAFETY: the code passes on what it was given, and the machine is lent to the window.
    unsafe {
        let is_done = window.help(
            (registers, sites, function),
            #[inline(always)]
            |machine, registers, _| match function.code[place as Address as usize] {
                Op::New { dst, class } if !machine.state.heap.is_due(machine.state.roots_seen) => {
                    registers[dst as usize] = machine.new_object(class).0;
                    Ok(true)
                }
                _ => Ok(false),
            },
        );
        (window.objects, window.object_count) =
            (*window.machine.cast::<Machine>()).state.heap.raw_objects();
        is_done
    }
}

/// Runs a `Defer`, likewise.
pub(super) unsafe extern "C" fn defer(
    window: &mut Window,
    registers: *mut u64,
    sites: *mut Site,
    function: &Function,
    place: u64,
) -> u64 {
    // SAFETY: the code passes on what it was given.
    unsafe {
        window.help((registers, sites, function), |machine, registers, _| {
            let Op::Defer { op, node, field, src } = function.code[place as Address as usize]
            else {
                return Ok(false);
            };
            machine
                .defer(Ref(registers[node as usize]), field, op, registers[src as usize])
                .map(|()| true)
        })
    }
}

/// Starts a search, or has one list more events.
pub(super) unsafe extern "C" fn search(
    window: &mut Window,
    registers: *mut u64,
    sites: *mut Site,
    function: &Function,
    place: u64,
) -> u64 {
    // SAFETY: the code passes on what it was given.
    unsafe {
        window.help(
            (registers, sites, function),
            #[inline(always)]
            |machine, registers, sites| {
                let op = function.code[place as Address as usize];
                let (Op::StartSearch { search: index } | Op::Advance { search: index }) = op else {
                    return Ok(false);
                };
                let search = &function.searches[index as usize];
                let (site, slots) = (&mut sites[search.site as usize], search.slots_in(registers));
                match op {
                    Op::StartSearch { .. } => machine.start_search(function, index, site, slots),
                    _ => machine.search_on(function, index, site, slots),
                }
                Ok(true)
            },
        )
    }
}

/// Runs a `BeginProduction`. Returns zero to stop at it, one to go on, and two to skip the production.
pub(super) unsafe extern "C" fn begin_production(
    window: &mut Window,
    registers: *mut u64,
    sites: *mut Site,
    function: &Function,
    place: u64,
) -> u64 {
    let mut is_skipped = false;
    // SAFETY: the code passes on what it was given.
    let is_done = unsafe {
        window.help(
            (registers, sites, function),
            #[inline(always)]
            |machine, registers, sites| {
                let Op::BeginProduction { search, embed, .. } =
                    function.code[place as Address as usize]
                else {
                    return Ok(false);
                };
                let search = &function.searches[search as usize];
                is_skipped = !machine.begin_production(
                    search,
                    &mut sites[search.site as usize],
                    search.slots_in(registers),
                    embed,
                );
                Ok(true)
            },
        )
    };
    is_done + u64::from(is_skipped)
}

/// The class of a reference, or `u32::MAX`.
pub(super) unsafe extern "C" fn class_of(window: &mut Window, reference: u64) -> u64 {
    // SAFETY: the machine is lent to the window.
    let machine = unsafe { &*window.machine.cast::<Machine>() };
    machine.class_of(Ref(reference)).map_or(u32::MAX, |it| it.0).into()
}

pub(super) extern "C" fn binary(op: &Arithmetic, a: u64, b: u64) -> u64 {
    op.apply(a, b)
}

pub(super) extern "C" fn real(function: &fn(f64) -> f64, a: f64) -> f64 {
    function(a)
}
