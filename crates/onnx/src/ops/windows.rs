//! Convolution and pooling, in any number of spatial axes.

use super::call::{Call, required};
use super::linear::{prepare, weight, weights_come_first};
use super::reduce::{OPERAND_WORK, Reduction};
use crate::algebra::Scalar;
use crate::error::{Result, malformed, unsupported};
use crate::limits;
use crate::tensor::{self, Index, Tensor};

/// How a window slides along one spatial axis.
struct Slide {
    length: usize,
    stride: usize,
    dilation: usize,
    before: usize,
    after: usize,
    places: usize,
}

struct Windows {
    kernel: Vec<usize>,
    slides: Vec<Slide>,
}

/// What lies under one tap of a window.
enum Tap {
    /// The offset of a value within its channel.
    Value(usize),
    Padding,
    /// Past the padding, where only `ceil_mode` reaches.
    Outside,
}

impl Windows {
    fn new(call: &mut Call<'_>, x: &Tensor, kernel: Vec<usize>, ceil: bool) -> Result<Self> {
        let rank = kernel.len();
        if x.rank() != rank + 2 || kernel.contains(&0) {
            return Err(malformed(format!("a window of {kernel:?} does not fit the shape {:?}", x.shape)));
        }
        let padding = call.choice("auto_pad", &["NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER"])?;
        let mut list = |name: &str, count: usize, least: i64| {
            let list = call.ints(name)?.unwrap_or(vec![least; count]);
            if list.len() != count || !list.iter().all(|n| (least..=limits::TENSOR_VALUES as i64).contains(n))
            {
                return Err(malformed(format!("the attribute `{name}` does not fit the window")));
            }
            Ok(list.into_iter().map(|n| n as usize).collect::<Vec<_>>())
        };
        let (strides, dilations, pads) =
            (list("strides", rank, 1)?, list("dilations", rank, 1)?, list("pads", 2 * rank, 0)?);
        if padding != "NOTSET" && pads.iter().any(|&pad| pad > 0) {
            return Err(malformed("it has both `pads` and `auto_pad`"));
        }
        let slide = |axis: usize| {
            let (length, stride, dilation) = (x.shape[axis + 2], strides[axis], dilations[axis]);
            let span = (kernel[axis] - 1) * dilation + 1;
            let total = (length.div_ceil(stride).saturating_sub(1) * stride + span).saturating_sub(length);
            let (before, after) = match padding {
                "SAME_UPPER" => (total / 2, total - total / 2),
                "SAME_LOWER" => (total - total / 2, total / 2),
                _ => (pads[axis], pads[axis + rank]),
            };
            let room = (before + length + after).checked_sub(span);
            let room =
                room.ok_or_else(|| malformed(format!("its window is larger than the shape {:?}", x.shape)))?;
            // A window that hangs over the end counts only if it starts inside the values.
            let overhangs = ceil
                && padding == "NOTSET"
                && room % stride > 0
                && room.div_ceil(stride) * stride < before + length;
            Ok(Slide {
                length,
                stride,
                dilation,
                before,
                after,
                places: room / stride + 1 + usize::from(overhangs),
            })
        };
        let windows = Self { slides: (0..rank).map(slide).collect::<Result<_>>()?, kernel };
        let is_same = padding.starts_with("SAME");
        call.disputed = if padding == "VALID" && ceil {
            Some("`ceil_mode` with VALID padding")
        } else if is_same && dilations.iter().any(|&dilation| dilation > 1) {
            Some("`dilations` with SAME padding")
        } else if is_same && windows.spare().any(|spare| spare > 1) {
            // Some take the padding as negative, which moves the windows.
            Some("SAME padding with a stride that is longer than the window")
        } else {
            None
        };
        Ok(windows)
    }

    /// For each axis, the padded places after the last window; negative if it hangs over the end.
    fn spare(&self) -> impl Iterator<Item = i64> {
        self.slides.iter().zip(&self.kernel).map(|(slide, taps)| {
            let end = (slide.places - 1) * slide.stride + (taps - 1) * slide.dilation + 1;
            (slide.before + slide.length + slide.after) as i64 - end as i64
        })
    }

    fn shape(&self, batch: usize, channels: usize) -> Vec<usize> {
        [batch, channels].into_iter().chain(self.slides.iter().map(|slide| slide.places)).collect()
    }

    /// The taps, in row-major order, of the window that gives the output at `index`.
    fn taps(&self, index: &Index) -> impl Iterator<Item = Tap> {
        let mut step = Index::default();
        (0..self.kernel.iter().product()).map(move |_: usize| {
            let mut tap = Tap::Value(0);
            for (axis, slide) in self.slides.iter().enumerate() {
                let padded = index[axis + 2] * slide.stride + step[axis] * slide.dilation;
                tap = match (tap, padded.checked_sub(slide.before)) {
                    (Tap::Outside, _) => Tap::Outside,
                    (_, Some(at)) if at >= slide.length + slide.after => Tap::Outside,
                    (Tap::Value(offset), Some(at)) if at < slide.length => {
                        Tap::Value(offset * slide.length + at)
                    }
                    _ => Tap::Padding,
                };
            }
            tensor::advance(&mut step, &self.kernel);
            tap
        })
    }
}

pub(super) fn convolution(call: &mut Call<'_>) -> Result<Tensor> {
    let (x, filters) = (call.input(0)?, call.input(1)?);
    if weights_come_first(call, &x, &filters)? {
        return Err(unsupported("its filters depend on the input; export the model with constant weights"));
    }
    let groups = usize::try_from(call.int("group")?.unwrap_or(1)).unwrap_or(0);
    let misfit =
        || malformed(format!("filters of shape {:?} do not fit the shape {:?}", filters.shape, x.shape));
    let (&[batch, channels, ref space @ ..], &[outputs, depth, ref kernel @ ..]) =
        (&x.shape[..], &filters.shape[..])
    else {
        return Err(misfit());
    };
    let declared = call.ints("kernel_shape")?.map(|list| tensor::shape_of(&list)).transpose()?;
    let bias = if call.has(2) { call.constant(2)?.1 } else { vec![0.0; outputs] };
    let grouped = groups > 0 && outputs % groups == 0 && depth.checked_mul(groups) == Some(channels);
    if !grouped || bias.len() != outputs || declared.is_some_and(|declared| declared != kernel) {
        return Err(misfit());
    }
    let windows = Windows::new(call, &x, kernel.to_vec(), false)?;
    let shape = windows.shape(batch, outputs);
    let (area, taps) = (space.iter().product::<usize>(), kernel.iter().product::<usize>());
    let products = tensor::count(&shape)?.saturating_mul(depth * taps);
    call.algebra.spend(products.saturating_add(outputs))?;
    let x = prepare(call.algebra, &x, products / x.len().max(1))?;
    Tensor::build(call.algebra, shape, x.element, |algebra, index| {
        let (x, filters, filter) = (&x, &filters, index[1]);
        let first = index[0] * channels + filter / (outputs / groups) * depth;
        let sum = algebra.sum((0..depth).flat_map(|channel| {
            windows.taps(index).enumerate().filter_map(move |(k, tap)| {
                let Tap::Value(offset) = tap else { return None };
                let factor = weight(filters.get((filter * depth + channel) * taps + k));
                Some((x.get((first + channel) * area + offset), factor))
            })
        }));
        algebra.scale(sum, 1.0, bias[filter])
    })
}

pub(super) fn pool(call: &mut Call<'_>, reduction: Reduction) -> Result<Tensor> {
    let x = call.input(0)?;
    let kernel = tensor::shape_of(&required(call.ints("kernel_shape")?, "kernel_shape")?)?;
    let counts_padding = reduction == Reduction::Mean && call.flag("count_include_pad", false)?;
    if reduction == Reduction::Max {
        // It orders only the second output, which is not supported.
        call.flag("storage_order", false)?;
    }
    let (ceil, taps) = (call.flag("ceil_mode", false)?, kernel.iter().product::<usize>());
    let windows = Windows::new(call, &x, kernel, ceil)?;
    if counts_padding && windows.spare().any(|spare| spare < 0) {
        call.disputed = Some("`count_include_pad` where `ceil_mode` lets a window hang over the end");
    }
    let shape = windows.shape(x.shape[0], x.shape[1]);
    call.algebra.spend(tensor::count(&shape)?.saturating_mul(OPERAND_WORK * taps))?;
    let (area, mut values) = (x.shape[2..].iter().product::<usize>(), Vec::new());
    Tensor::build(call.algebra, shape, x.element, |algebra, index| {
        values.clear();
        values.extend(windows.taps(index).filter_map(|tap| match tap {
            Tap::Value(offset) => Some(x.get((index[0] * x.shape[1] + index[1]) * area + offset)),
            Tap::Padding if counts_padding => Some(Scalar::Number(0.0)),
            Tap::Padding | Tap::Outside => None,
        }));
        reduction.apply(algebra, x.element, &values)
    })
}
