"""Runs a small convolutional network with ncnn, on Vulkan and on ncnn's own CPU code, and compares the two."""

import sys
from pathlib import Path

import ncnn
import numpy as np
from numpy.typing import NDArray

# Each layer in ncnn's notation; those with weights also have their count of outputs and of inputs to each.
LAYERS: list[tuple[str, tuple[int, int] | None]] = [
    ("Input image 0 1 image 0=32 1=32 2=3", None),
    ("Convolution stem 1 1 image stem 0=16 1=3 4=1 5=1 6=432 9=1", (16, 27)),
    ("Split fork 1 2 stem left right", None),
    ("ConvolutionDepthWise depthwise 1 1 left depthwise 0=16 1=3 4=1 5=1 6=144 7=16 9=1", (16, 9)),
    ("Convolution pointwise 1 1 depthwise pointwise 0=16 1=1 5=1 6=256", (16, 16)),
    ("BinaryOp residual 2 1 pointwise right residual 0=0", None),
    ("Pooling shrink 1 1 residual shrink 0=0 1=2 2=2", None),
    ("Convolution wide 1 1 shrink wide 0=32 1=3 4=1 5=1 6=4608", (32, 144)),
    ("Swish swish 1 1 wide features", None),
    ("Pooling mean 1 1 features mean 0=1 4=1", None),
    ("InnerProduct scores 1 1 mean scores 0=12 1=1 2=384", (12, 32)),
    ("Softmax classes 1 1 scores classes 0=0 1=1", None),
]
COMPARED = ["features", "classes"]
# The greatest difference, relative to the greatest value, with 32-bit and with 16-bit floats.
TOLERANCES = {False: 1e-4, True: 2e-2}


def write_network(random: np.random.Generator) -> None:
    blobs = sum(int(line.split()[3]) for line, _ in LAYERS)
    Path("network.param").write_text(
        "\n".join(["7767517", f"{len(LAYERS)} {blobs}", *(line for line, _ in LAYERS), ""])
    )
    with Path("network.bin").open("wb") as file:
        for outputs, inputs in (shape for _, shape in LAYERS if shape):
            # A tag of zero announces 32-bit weights. The biases follow them.
            parts = [np.zeros(1), random.normal(0, inputs**-0.5, outputs * inputs), random.normal(0, 0.1, outputs)]
            file.write(np.concatenate(parts).astype("<f4").tobytes())


def infer(image: NDArray[np.float32], *, on_vulkan: bool, halves: bool) -> list[NDArray[np.float32]]:
    with ncnn.Net() as net:
        net.opt.use_vulkan_compute = on_vulkan
        net.opt.use_fp16_packed = net.opt.use_fp16_storage = net.opt.use_fp16_arithmetic = halves
        net.opt.lightmode = False
        if net.load_param("network.param") or net.load_model("network.bin") or net.opt.use_vulkan_compute != on_vulkan:
            sys.exit("ncnn could not load the network on the device")
        with net.create_extractor() as extractor:
            extractor.input("image", ncnn.Mat(image).clone())
            return [np.array(extractor.extract(name)[1]) for name in COMPARED]


def main() -> None:
    if ncnn.get_gpu_count() != 1:
        sys.exit("ncnn does not see the Vulkan device")
    random = np.random.default_rng(5)
    write_network(random)
    image = random.normal(0, 1, (3, 32, 32)).astype(np.float32)
    expected = infer(image, on_vulkan=False, halves=False)
    for halves, tolerance in TOLERANCES.items():
        for name, wanted, computed in zip(COMPARED, expected, infer(image, on_vulkan=True, halves=halves), strict=True):
            error = np.abs(computed - wanted).max() / np.abs(wanted).max()
            if not error <= tolerance:
                sys.exit(f"{name} is off by {error:.1e} with {16 if halves else 32}-bit floats")
        print(f"{16 if halves else 32}-bit floats: off by {error:.1e}")
    ncnn.destroy_gpu_instance()


if __name__ == "__main__":
    main()
