struct Segment {
    @location(0) ends: vec4f,
    @location(1) width_and_padding: vec2f,
    @location(2) color: vec4f,
}

// The same instance, at the end of its course.
struct Later {
    @location(4) ends: vec4f,
    @location(5) width_and_padding: vec2f,
    @location(6) color: vec4f,
}

struct Fragment {
    @builtin(position) position: vec4f,
    // Along the segment from its start, and across it from its middle.
    @location(0) local: vec2f,
    @location(1) @interpolate(flat, either) length_and_radius: vec2f,
    @location(2) @interpolate(flat, either) color: vec4f,
}

fn placed(index: u32, item: Segment) -> Fragment {
    let span = item.ends.zw - item.ends.xy;
    let size = length(span);
    let along = select(vec2f(1.0, 0.0), span / size, size > 0.0001);
    let radius = item.width_and_padding.x / 2.0;
    let reach = radius + 0.5;
    let local = mix(vec2f(-reach), vec2f(size + reach, reach), corner(index));
    let pixel = item.ends.xy + along * local.x + vec2f(-along.y, along.x) * local.y;
    return Fragment(to_clip(pixel), local, vec2f(size, radius), premultiplied(item.color));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, item: Segment) -> Fragment {
    return placed(index, item);
}

@vertex
fn moving(@builtin(vertex_index) index: u32, item: Segment, later: Later, course: Course) -> Fragment {
    let share = eased(course);
    return placed(index, Segment(
        mix(item.ends, later.ends, share),
        mix(item.width_and_padding, later.width_and_padding, share),
        mix(item.color, later.color, share),
    ));
}

@fragment
fn fragment(at: Fragment) -> @location(0) vec4f {
    let nearest = vec2f(clamp(at.local.x, 0.0, at.length_and_radius.x), 0.0);
    return at.color * coverage(distance(at.local, nearest) - at.length_and_radius.y);
}
