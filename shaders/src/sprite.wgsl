struct Sprite {
    @location(0) origin: vec2f,
    @location(1) edges: vec4f,
    @location(2) source: vec4f,
    @location(3) tint: vec4f,
}

struct Fragment {
    @builtin(position) position: vec4f,
    @location(0) source: vec2f,
    @location(1) @interpolate(flat, either) tint: vec4f,
}

// Premultiplied, so that filtering leaves no dark fringe.
@group(1) @binding(0) var picture: texture_2d<f32>;
@group(1) @binding(1) var filtering: sampler;

@vertex
fn vertex(@builtin(vertex_index) index: u32, item: Sprite) -> Fragment {
    let at = corner(index);
    let pixel = item.origin + item.edges.xy * at.x + item.edges.zw * at.y;
    return Fragment(to_clip(pixel), mix(item.source.xy, item.source.zw, at), premultiplied(item.tint));
}

@fragment
fn fragment(at: Fragment) -> @location(0) vec4f {
    return at.tint * textureSample(picture, filtering, at.source);
}
