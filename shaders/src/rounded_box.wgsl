struct RoundedBox {
    @location(0) rect: vec4f,
    @location(1) radius_and_stroke_width: vec2f,
    @location(2) fill: vec4f,
    @location(3) stroke: vec4f,
}

// The same instance, at the end of its course.
struct Later {
    @location(4) rect: vec4f,
    @location(5) radius_and_stroke_width: vec2f,
    @location(6) fill: vec4f,
    @location(7) stroke: vec4f,
}

struct Fragment {
    @builtin(position) position: vec4f,
    @location(0) from_centre: vec2f,
    // Half the width and height, the radius, and the stroke's width.
    @location(1) @interpolate(flat, either) shape: vec4f,
    @location(2) @interpolate(flat, either) fill: vec4f,
    @location(3) @interpolate(flat, either) stroke: vec4f,
}

fn placed(index: u32, item: RoundedBox) -> Fragment {
    let half_size = (item.rect.zw - item.rect.xy) / 2.0;
    let radius = min(item.radius_and_stroke_width.x, min(half_size.x, half_size.y));
    let from_centre = (corner(index) * 2.0 - 1.0) * (half_size + 0.5);
    return Fragment(
        to_clip(item.rect.xy + half_size + from_centre),
        from_centre,
        vec4f(half_size, radius, item.radius_and_stroke_width.y),
        premultiplied(item.fill),
        premultiplied(item.stroke),
    );
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, item: RoundedBox) -> Fragment {
    return placed(index, item);
}

@vertex
fn moving(@builtin(vertex_index) index: u32, item: RoundedBox, later: Later, course: Course) -> Fragment {
    let share = eased(course);
    return placed(index, RoundedBox(
        mix(item.rect, later.rect, share),
        mix(item.radius_and_stroke_width, later.radius_and_stroke_width, share),
        mix(item.fill, later.fill, share),
        mix(item.stroke, later.stroke, share),
    ));
}

@fragment
fn fragment(at: Fragment) -> @location(0) vec4f {
    let past_corner = abs(at.from_centre) - at.shape.xy + at.shape.z;
    let distance = length(max(past_corner, vec2f(0.0))) + min(max(past_corner.x, past_corner.y), 0.0) - at.shape.z;
    let inside = coverage(distance);
    let stroke = at.stroke * (inside - coverage(distance + at.shape.w));
    return stroke + at.fill * inside * (1.0 - stroke.a);
}
