struct Sprite {
    @location(0) origin: vec2f,
    @location(1) edges: vec4f,
    @location(2) source: vec4f,
    @location(3) tint: vec4f,
}

// The same instance, at the end of its course.
struct Later {
    @location(4) origin: vec2f,
    @location(5) edges: vec4f,
    @location(6) source: vec4f,
    @location(7) tint: vec4f,
}

struct Fragment {
    @builtin(position) position: vec4f,
    @location(0) source: vec2f,
    @location(1) @interpolate(flat, either) tint: vec4f,
}

// Premultiplied, so that filtering leaves no dark fringe.
@group(1) @binding(0) var picture: texture_2d<f32>;
@group(1) @binding(1) var filtering: sampler;

fn placed(index: u32, item: Sprite) -> Fragment {
    let at = corner(index);
    let pixel = item.origin + item.edges.xy * at.x + item.edges.zw * at.y;
    return Fragment(to_clip(pixel), mix(item.source.xy, item.source.zw, at), premultiplied(item.tint));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, item: Sprite) -> Fragment {
    return placed(index, item);
}

@vertex
fn moving(@builtin(vertex_index) index: u32, item: Sprite, later: Later, course: Course) -> Fragment {
    let share = eased(course);
    // Both ends are laid out at the first angle, so that a line of text turns as one piece.
    let angle = course.times_and_turn.z * share;
    let turn = mat2x2f(cos(angle), sin(angle), -sin(angle), cos(angle));
    let pivot = mix(course.pivots.xy, course.pivots.zw, share);
    return placed(index, Sprite(
        pivot + turn * (mix(item.origin, later.origin, share) - pivot),
        vec4f(turn * item.edges.xy, turn * item.edges.zw),
        item.source,
        mix(item.tint, later.tint, share),
    ));
}

@fragment
fn fragment(at: Fragment) -> @location(0) vec4f {
    return at.tint * textureSample(picture, filtering, at.source);
}
