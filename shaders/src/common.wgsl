struct Target {
    size: vec2f,
    padding: vec2f,
}

@group(0) @binding(0) var<uniform> canvas: Target;

fn to_clip(pixel: vec2f) -> vec4f {
    return vec4f(2.0 * pixel.x / canvas.size.x - 1.0, 1.0 - 2.0 * pixel.y / canvas.size.y, 0.0, 1.0);
}

// The corners of the unit square, in the order of a triangle strip.
fn corner(vertex: u32) -> vec2f {
    return vec2f(f32(vertex & 1u), f32(vertex >> 1u));
}

fn premultiplied(color: vec4f) -> vec4f {
    return vec4f(color.rgb * color.a, color.a);
}

// How much of a pixel lies inside an edge, from the signed distance of its centre.
fn coverage(distance: f32) -> f32 {
    return saturate(0.5 - distance);
}
