struct Triangle {
    @location(0) first: vec2f,
    @location(1) second: vec2f,
    @location(2) third: vec2f,
    @location(3) color: vec4f,
}

struct Fragment {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) color: vec4f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, item: Triangle) -> Fragment {
    let pixel = select(select(item.first, item.second, index == 1u), item.third, index == 2u);
    return Fragment(to_clip(pixel), premultiplied(item.color));
}

@fragment
fn fragment(at: Fragment) -> @location(0) vec4f {
    return at.color;
}
