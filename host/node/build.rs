//! Links the library as an addon. That also keeps it loaded after a worker has ended, which its threads and signal handlers need.

fn main() {
    napi_build::setup();
}
