//! A window's surface, with the board drawn on it and egui's dialogs on top.

use std::sync::Arc;

use provis_gpu::{Gpu, Renderer};
use provis_model::{Error, Result};
use provis_scene::{Fonts, Scene};
use winit::dpi::LogicalSize;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

pub struct Screen {
    pub window: Arc<Window>,
    pub egui: egui_winit::State,
    pub gpu: Gpu,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    is_configured: bool,
    renderer: Renderer,
    egui_renderer: egui_wgpu::Renderer,
}

pub fn window_title(title: &str) -> String {
    format!("{} - Provis", title.replace(char::is_control, " "))
}

impl Screen {
    pub fn open(events: &ActiveEventLoop, title: &str, size: Option<[f32; 2]>) -> Result<Self> {
        let monitor = events.primary_monitor().or_else(|| events.available_monitors().next());
        let room = monitor
            .map(|monitor| monitor.size().to_logical::<f32>(monitor.scale_factor()))
            .filter(|room| room.width >= 640.0);
        let fitted =
            room.map_or([1440.0, 900.0], |room| [(room.width * 0.94).min(1440.0), (room.height * 0.9).min(900.0)]);
        let attributes = Window::default_attributes()
            .with_title(window_title(title))
            .with_inner_size(LogicalSize::<f32>::from(size.unwrap_or(fitted)))
            .with_min_inner_size(LogicalSize::new(360.0, 280.0));
        let window = Arc::new(
            events.create_window(attributes).map_err(|cause| Error::new(format!("cannot open a window: {cause}")))?,
        );

        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(Box::new(
            events.owned_display_handle(),
        )));
        let surface =
            instance.create_surface(window.clone()).map_err(|_| Gpu::missing("no driver can draw in a window"))?;
        let gpu = Gpu::new(&instance, Some(&surface))?;
        let mut config = surface
            .get_default_config(&gpu.adapter, 1, 1)
            .ok_or_else(|| Gpu::missing("the driver cannot draw in this window"))?;
        let is_plain = |format: &wgpu::TextureFormat| {
            matches!(format, wgpu::TextureFormat::Bgra8Unorm | wgpu::TextureFormat::Rgba8Unorm)
        };
        config.format =
            surface.get_capabilities(&gpu.adapter).formats.into_iter().find(is_plain).unwrap_or(config.format);
        let format = config.format.remove_srgb_suffix();
        config.view_formats.extend(Some(format).filter(|format| *format != config.format));
        (config.present_mode, config.desired_maximum_frame_latency) = (wgpu::PresentMode::AutoVsync, 1);

        let (scale, largest) = (window.scale_factor() as f32, gpu.largest_side() as usize);
        let (context, weak) = (crate::dialogs::context(), Arc::downgrade(&window));
        context.set_request_repaint_callback(move |request| {
            weak.upgrade().filter(|_| request.delay.is_zero()).inspect(|window| window.request_redraw());
        });
        Ok(Self {
            egui: egui_winit::State::new(context, egui::ViewportId::ROOT, &window, Some(scale), None, Some(largest)),
            renderer: Renderer::new(&gpu, format),
            egui_renderer: egui_wgpu::Renderer::new(&gpu.device, format, Default::default()),
            is_configured: false,
            window,
            gpu,
            surface,
            config,
        })
    }

    /// In logical pixels.
    pub fn size(&self) -> [f32; 2] {
        self.window.inner_size().to_logical::<f32>(self.window.scale_factor()).into()
    }

    /// The texture to draw the next frame in, unless there is none to be had just now.
    pub fn next_frame(&mut self) -> Option<wgpu::SurfaceTexture> {
        let size = <[u32; 2]>::from(self.window.inner_size()).map(|side| side.min(self.gpu.largest_side()));
        if size.contains(&0) {
            return None;
        }
        if !self.is_configured || size != [self.config.width, self.config.height] {
            [self.config.width, self.config.height] = size;
            self.surface.configure(&self.gpu.device, &self.config);
        }
        let next = self.surface.get_current_texture();
        self.is_configured = matches!(next, wgpu::CurrentSurfaceTexture::Success(_));
        match next {
            wgpu::CurrentSurfaceTexture::Success(frame) | wgpu::CurrentSurfaceTexture::Suboptimal(frame) => Some(frame),
            wgpu::CurrentSurfaceTexture::Outdated | wgpu::CurrentSurfaceTexture::Timeout => {
                self.window.request_redraw();
                None
            }
            _ => None,
        }
    }

    pub fn submit(
        &mut self,
        frame: &wgpu::SurfaceTexture,
        scene: &Scene,
        fonts: &mut Fonts,
        mut dialogs: egui::FullOutput,
    ) {
        let Gpu { device, queue, .. } = &self.gpu;
        self.egui.handle_platform_output(&self.window, dialogs.platform_output);
        for (id, changes) in dialogs.textures_delta.set.drain() {
            changes.iter().for_each(|change| self.egui_renderer.update_texture(device, queue, id, change));
        }
        let meshes = self.egui.egui_ctx().tessellate(dialogs.shapes, dialogs.pixels_per_point);
        let screen = egui_wgpu::ScreenDescriptor {
            size_in_pixels: [self.config.width, self.config.height],
            pixels_per_point: dialogs.pixels_per_point,
        };
        let mut encoder = device.create_command_encoder(&Default::default());
        let uploads = self.egui_renderer.update_buffers(device, queue, &mut encoder, &meshes, &screen);
        let mut pass = self
            .renderer
            .draw(scene, fonts, self.window.scale_factor() as f32, &frame.texture, &mut encoder)
            .forget_lifetime();
        self.egui_renderer.render(&mut pass, &meshes, &screen);
        drop(pass);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        dialogs.textures_delta.free.drain().for_each(|id| self.egui_renderer.free_texture(&id));
    }

    pub fn present(&self, frame: wgpu::SurfaceTexture) {
        self.window.pre_present_notify();
        self.gpu.queue.present(frame);
    }
}
