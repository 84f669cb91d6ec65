//! PNG from SVG, with the one font that is built in.

use resvg::{tiny_skia, usvg};

use crate::{Figure, PlotError};

const FONT: &[u8] = include_bytes!("../font/DejaVuSans-subset.ttf");
const FAMILY: &str = "DejaVu Sans";
/// Pixels for each unit of the SVG.
const SCALE: f32 = 2.0;
/// The most pixels along a side.
const SIDE: f32 = 16_384.0;

impl Figure {
    /// The figure as a PNG file.
    ///
    /// # Errors
    /// If the rasteriser fails.
    pub fn png(&self) -> Result<Vec<u8>, PlotError> {
        png(&self.svg())
    }
}

/// Renders an SVG document at twice its size. All text is set in DejaVu Sans, of which Latin, Greek and
/// Cyrillic letters are built in.
///
/// # Errors
/// If the document is malformed or too large.
pub fn png(svg: &str) -> Result<Vec<u8>, PlotError> {
    let fonts = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(FONT.to_vec());
        fonts.set_sans_serif_family(FAMILY);
        fonts.set_serif_family(FAMILY);
        fonts
    });
    let options = usvg::Options { font_family: FAMILY.to_owned(), ..usvg::Options::default() };
    let resolvers = usvg::Resolvers { font: &fonts, ..usvg::Resolvers::default() };
    let tree = usvg::Tree::from_str(svg, &options, &resolvers)
        .map_err(|error| PlotError::Raster(error.to_string()))?;
    let (width, height) = ((tree.size().width() * SCALE).ceil(), (tree.size().height() * SCALE).ceil());
    let pixmap = (width.max(height) <= SIDE).then(|| tiny_skia::Pixmap::new(width as u32, height as u32));
    let mut pixmap =
        pixmap.flatten().ok_or_else(|| PlotError::Raster(format!("it would be {width}x{height} pixels")))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(SCALE, SCALE), &mut pixmap.as_mut());
    pixmap.encode_png().map_err(|error| PlotError::Raster(error.to_string()))
}
