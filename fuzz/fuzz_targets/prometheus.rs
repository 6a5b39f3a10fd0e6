#![no_main]

ebbd_fuzz::target!(PROMETHEUS);
