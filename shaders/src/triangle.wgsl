struct Triangle {
    @location(0) first: vec2f,
    @location(1) second: vec2f,
    @location(2) third: vec2f,
    @location(3) color: vec4f,
}

// The same instance, at the end of its course.
struct Later {
    @location(4) first: vec2f,
    @location(5) second: vec2f,
    @location(6) third: vec2f,
    @location(7) color: vec4f,
}

struct Fragment {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) color: vec4f,
}

fn placed(index: u32, item: Triangle) -> Fragment {
    let pixel = select(select(item.first, item.second, index == 1u), item.third, index == 2u);
    return Fragment(to_clip(pixel), premultiplied(item.color));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, item: Triangle) -> Fragment {
    return placed(index, item);
}

@vertex
fn moving(@builtin(vertex_index) index: u32, item: Triangle, later: Later, course: Course) -> Fragment {
    let share = eased(course);
    return placed(index, Triangle(
        mix(item.first, later.first, share),
        mix(item.second, later.second, share),
        mix(item.third, later.third, share),
        mix(item.color, later.color, share),
    ));
}

@fragment
fn fragment(at: Fragment) -> @location(0) vec4f {
    return at.color;
}
