//! Policies with discrete actions.

use backreach_onnx::{ErrorKind, Head, Model, ModelError, Reader};

use crate::build::{Onnx, assert_close, assert_refused};

/// The scores `z = (x, -x, 2 x)` for each of `rows`, then these nodes.
fn policy(rows: i64, nodes: &str) -> Onnx {
    let model = Onnx::new(&[rows, 1]).weights("w", &[1, 3], &[1.0, -1.0, 2.0]).list("flat", &[-1]);
    model.nodes("z = MatMul x w").nodes(nodes)
}

fn scores(model: Onnx) -> Result<Model, ModelError> {
    Reader::new().scores(true).parse(&model.bytes())
}

#[test]
fn the_scores_before_a_head_are_read() {
    for (nodes, head) in [
        ("y = Identity z", None),
        ("y = Softmax z", Some(Head::Softmax)),
        ("y = LogSoftmax z axis=1", Some(Head::LogSoftmax)),
        ("p = Softmax z; y = Log p", Some(Head::LogSoftmax)),
        ("p = LogSoftmax z; y = Exp p", Some(Head::Softmax)),
        ("a = ArgMax z axis=1 keepdims=0; r = Reshape a flat; y = Cast r to=6", Some(Head::ArgMax)),
        ("n = ReduceLogSumExp z flat; l = Sub z n; p = Softmax l; y = ArgMax p axis=1", Some(Head::ArgMax)),
        ("c = Neg z; y = ArgMin c axis=-1", Some(Head::ArgMin)),
    ] {
        let model = scores(policy(1, nodes)).unwrap();
        assert_eq!(
            (model.summary.head, model.network.evaluate(&[3.0])),
            (head, vec![3.0, -3.0, 6.0]),
            "{nodes}"
        );
        if let Some(head) = head {
            let words = [&head.to_string(), "actions = [[...], [...], [...]]"];
            policy(1, nodes).refused(ErrorKind::Unsupported, &words);
        }
    }
}

#[test]
fn a_head_gives_the_output_of_the_model() {
    let scores = [1000.0, 1000.0 + 3f64.ln()];
    assert_close(&Head::Softmax.output(&scores), &[0.25, 0.75], 1e-12);
    assert_close(&Head::LogSoftmax.output(&scores), &[0.25f64.ln(), 0.75f64.ln()], 1e-12);
    assert_eq!(Head::ArgMax.output(&scores), [1.0]);
}

#[test]
fn only_one_whole_choice_at_the_end_is_read() {
    for nodes in [
        "y = ArgMax z",
        "y = Softmax z axis=0",
        "p = Softmax z; y = Neg p",
        "p = Softmax z; y = Gather p flat axis=1",
        "p = Softmax z; a b c = Split p axis=1; y = Concat b a c axis=1",
        "a = ArgMax z axis=1; y = Gather w a axis=1",
        "a = ArgMax z axis=1; y = Cast a to=9",
        "n = ReduceLogSumExp z flat; y = Sub w n",
    ] {
        assert_refused(scores(policy(1, nodes)), ErrorKind::Unsupported, &["last step", "`z`"]);
    }
}

#[test]
fn a_batch_of_choices_is_read_as_one() {
    let bytes = policy(4, "y = ArgMax z axis=1").bytes();
    let reader = Reader::new().scores(true);
    assert_refused(reader.parse(&bytes), ErrorKind::Unsupported, &["one choice"]);
    assert_eq!(reader.one_row(true).parse(&bytes).unwrap().network.evaluate(&[1.0]), [1.0, -1.0, 2.0]);
}

#[test]
fn heads_on_constants_fold() {
    let value = |nodes| policy(1, nodes).load().network.evaluate(&[1.0]);
    assert_eq!(value("a = ArgMin w axis=1 keepdims=0; y = Gather z a axis=1"), [-1.0]);
    assert_close(&value("p = Softmax w; s = ReduceSum p; y = Mul x s"), &[1.0], 1e-15);
}
