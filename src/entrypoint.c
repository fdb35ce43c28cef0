// R looks for R_init_throng. Calling into Rust from here also keeps the linker
// from discarding the static library.

void R_init_throng_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_throng(void *dll) {
    register_extendr_panic_hook();
    R_init_throng_extendr(dll);
}
