struct Target {
    size: vec2f,
    // How far the moving instances have come, from 0 to 1.
    time: f32,
    padding: f32,
}

// When an instance moves, and how it turns on the way.
struct Course {
    // The times at which it starts and stops, and the angle that it turns by.
    @location(8) times_and_turn: vec4f,
    // What it turns about, at the start and at the end.
    @location(9) pivots: vec4f,
}

@group(0) @binding(0) var<uniform> canvas: Target;

fn to_clip(pixel: vec2f) -> vec4f {
    return vec4f(2.0 * pixel.x / canvas.size.x - 1.0, 1.0 - 2.0 * pixel.y / canvas.size.y, 0.0, 1.0);
}

// The corners of the unit square, in the order of a triangle strip.
fn corner(vertex: u32) -> vec2f {
    return vec2f(f32(vertex & 1u), f32(vertex >> 1u));
}

// How far along its course an instance is. It starts and stops slowly.
fn eased(course: Course) -> f32 {
    let share = saturate((canvas.time - course.times_and_turn.x) / (course.times_and_turn.y - course.times_and_turn.x));
    return share * share * (3.0 - 2.0 * share);
}

fn premultiplied(color: vec4f) -> vec4f {
    return vec4f(color.rgb * color.a, color.a);
}

// How much of a pixel lies inside an edge, from the signed distance of its centre.
fn coverage(distance: f32) -> f32 {
    return saturate(0.5 - distance);
}
