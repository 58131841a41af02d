//! The cells of an .ods file. calamine would write out their repeats, and fill the rectangle around them.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::{Budget, Cell, Value, attribute, choose, damaged, scan, sheet};
use crate::Result;
use crate::archive::Seekable;
use crate::memory::{self, Limit};

/// The value that a cell's tag gives. Text that is still empty is in its paragraphs.
fn value(tag: &BytesStart) -> Result<Option<Value>> {
    let of = |name: &str| attribute(tag, &format!("office:{name}"));
    let text = || of("string-value").or_else(|| of("time-value")).or_else(|| of("boolean-value"));
    Ok(match (of("value"), of("date-value")) {
        _ if attribute(tag, "calcext:value-type").as_deref() == Some("error") => {
            Some(Value::Error(String::new()))
        }
        (Some(number), _) => Some(Value::Number(number.parse().map_err(damaged)?)),
        (_, Some(date)) => Some(Value::Text(sheet::date(&date.replace('T', " ")))),
        _ => {
            text().map(Value::Text).or(attribute(tag, "table:formula").map(|_| Value::Uncalculated))
        }
    })
}

pub(super) fn read(
    input: &mut dyn Seekable,
    wanted: Option<&str>,
    limit: Limit,
) -> Result<(String, Vec<Cell>)> {
    let (mut tabs, mut sheets, mut hidden, mut style) = (Vec::new(), Vec::new(), Vec::new(), None);
    // The place and the repeats of the present cell, its value, and the text of its paragraphs.
    let (mut at, mut repeats, mut stated, mut text) = ([0usize; 2], [0; 2], None, None::<String>);
    // How many elements are open within a cell, and whether the outermost of them is a paragraph.
    let (mut depth, mut is_paragraph, mut budget) = (None, false, Budget::new(limit));
    scan(input, limit, |name| name == "content.xml", &mut |event| {
        let count =
            |tag, name| attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1);
        let mut write = |more: &str| memory::append(text.get_or_insert_default(), more);
        match (&event, depth) {
            (Event::Start(tag), None) => match tag.name().as_ref() {
                "style:style" => style = attribute(tag, "style:name"),
                "style:table-properties"
                    if attribute(tag, "table:display").as_deref() == Some("false") =>
                {
                    hidden.push(style.take())
                }
                "table:table" => {
                    let is_shown = !hidden.contains(&attribute(tag, "table:style-name"));
                    tabs.push((attribute(tag, "table:name").unwrap_or_default(), is_shown));
                    (at, repeats) = Default::default();
                    sheets.push(Vec::new());
                }
                "table:table-row" => {
                    (at, repeats) = (
                        [at[0].saturating_add(repeats[0]), 0],
                        [count(tag, "table:number-rows-repeated"), 0],
                    )
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    (at[1], repeats[1]) = (
                        at[1].saturating_add(repeats[1]),
                        count(tag, "table:number-columns-repeated"),
                    );
                    (stated, text, depth) = (value(tag)?, None, Some(0));
                }
                _ => {}
            },
            (Event::Start(tag), Some(open)) => {
                (is_paragraph, depth) = (
                    if open == 0 { tag.name().as_ref() == "text:p" } else { is_paragraph },
                    Some(open + 1),
                );
                match tag.name().as_ref() {
                    "text:s" if is_paragraph => write(&" ".repeat(count(tag, "text:c").min(256)))?,
                    "text:p" | "text:tab" | "text:line-break" if is_paragraph => write(" ")?,
                    _ => {}
                }
            }
            (Event::Text(more), Some(1..)) if is_paragraph => write(&more.xml10_content())?,
            (Event::GeneralRef(name), Some(1..)) if is_paragraph => {
                write(&unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?)?
            }
            (Event::End(_), Some(open @ 1..)) => depth = Some(open - 1),
            (Event::End(_), Some(0)) => {
                depth = None;
                // A formula with a paragraph has been calculated, even if its result is the empty text.
                let value = match (stated.take(), text.take()) {
                    (Some(Value::Error(_)), text) => Some(Value::Error(text.unwrap_or_default())),
                    (None | Some(Value::Uncalculated), Some(text)) => {
                        Some(text).filter(|text| !text.trim().is_empty()).map(Value::Text)
                    }
                    (value, _) => value,
                };
                if let Some((value, cells)) =
                    value.zip(sheets.last_mut()).filter(|_| !repeats.contains(&0))
                {
                    budget.push(cells, Cell { position: at, repeats, value })?;
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    choose(&tabs, wanted, &mut |at| Ok(std::mem::take(&mut sheets[at])))
}
