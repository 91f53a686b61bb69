//! The language XL at run time: loader, virtual machine and standard library.
