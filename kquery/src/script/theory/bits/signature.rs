//! The widths that the operators on bit-vectors take and give.

use super::checked_width;
use crate::script::theory::Signature;
use crate::script::theory::logic::common;
use crate::script::{Operator, Shape, Sort};

/// Boolector takes a Boolean for a bit.
fn vector(sort: &Sort) -> Option<Sort> {
    match sort {
        Sort::Bool => Some(Sort::Bits(1)),
        Sort::Bits(_) | Sort::Unknown => Some(sort.clone()),
        _ => None,
    }
}

pub fn signature(
    operator: Operator,
    indices: &[u32],
    sorts: &[Sort],
) -> Result<Option<Signature>, String> {
    use Sort::{Bits, Bool, Unknown};
    let all = |sort: Sort, result: Sort| Some((vec![sort; sorts.len()], result));
    let on_vectors =
        |result: &dyn Fn(u32) -> Result<Sort, String>, otherwise: Sort| -> Result<_, String> {
            Ok(match vector(&common(sorts)) {
                Some(Bits(width)) => all(Bits(width), result(width)?),
                unknown => unknown.and_then(|sort| all(sort, otherwise)),
            })
        };
    let bits = |width: u64| checked_width(width).map(Bits);
    Ok(match (operator.shape(), indices, sorts) {
        (Shape::BitChoice, [], [_, _, _]) => {
            vector(&common(&sorts[1..])).map(|arm| (vec![Bits(1), arm.clone(), arm.clone()], arm))
        }
        (Shape::Assembly, [], [_, ..]) => all(Bool, bits(sorts.len() as u64)?),
        (Shape::Concat, [], [_, ..]) => {
            let Some(parts) = sorts.iter().map(vector).collect::<Option<Vec<_>>>() else {
                return Ok(None);
            };
            let width = parts.iter().map(|part| part.width().map(u64::from)).sum::<Option<u64>>();
            Some((parts, width.map_or(Ok(Unknown), bits)?))
        }
        (Shape::Unary, [], [_])
        | (Shape::Binary, [], [_, _])
        | (Shape::Chain, [], [_, ..])
        | (Shape::Rotation, [_], [_]) => on_vectors(&|width| Ok(Bits(width)), Unknown)?,
        (Shape::Test, [], [_]) | (Shape::Comparison, [], [_, _]) => {
            on_vectors(&|_| Ok(Bool), Bool)?
        }
        (Shape::Reduction, [], [_]) | (Shape::BitComparison, [], [_, _]) => {
            on_vectors(&|_| Ok(Bits(1)), Bits(1))?
        }
        (Shape::Extension, &[extra], [_]) => {
            on_vectors(&|width| bits(u64::from(width) + u64::from(extra)), Unknown)?
        }
        (Shape::Repeat, &[count], [_]) => {
            on_vectors(&|width| bits(u64::from(width) * u64::from(count)), Unknown)?
        }
        (Shape::Extract, &[high, low], [_]) => {
            let slice = |width| match low <= high && high < width {
                true => Ok(Bits(high - low + 1)),
                false => Err(format!("a term of {width} bits has no bits {high} down to {low}")),
            };
            on_vectors(&slice, slice(crate::MAX_WIDTH).unwrap_or(Unknown))?
        }
        (Shape::Bit, &[bit], [_]) => {
            let lack = |width| format!("a term of {width} bits has no bit {bit}");
            on_vectors(&|width| if bit < width { Ok(Bool) } else { Err(lack(width)) }, Bool)?
        }
        _ => None,
    })
}
