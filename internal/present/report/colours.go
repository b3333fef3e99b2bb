package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/color"
	"image/png"

	"gonum.org/v1/plot/palette/moreland"
)

// shades is the number of colours of a map. The palette's last entry is transparent.
const shades = 255

// colourMap lists colours of rising lightness, between which a map runs at an even pace in CIELAB.
type colourMap []uint32

// Points on viridis and magma, by Nathaniel Smith, Stéfan van der Walt and Eric Firing (CC0).
var (
	viridis = colourMap{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725}
	magma   = colourMap{0x000004, 0x1d1147, 0x51127c, 0x832681, 0xb73779, 0xe75263, 0xfc8961, 0xfec488, 0xfcfdbf}
)

func (m colourMap) palette() (color.Palette, error) {
	controls := make([]color.Color, len(m))
	for i, c := range m {
		controls[i] = color.NRGBA{uint8(c >> 16), uint8(c >> 8), uint8(c), 255}
	}
	ramp, err := moreland.NewLuminance(controls)
	if err != nil {
		return nil, err
	}
	palette := append(color.Palette{controls[0]}, ramp.Palette(shades).Colors()[1:]...)
	return append(palette, color.NRGBA{}), nil
}

func colourBar(palette color.Palette) *image.Paletted {
	bar := image.NewPaletted(image.Rect(0, 0, shades, 1), palette)
	for i := range bar.Pix {
		bar.Pix[i] = uint8(i)
	}
	return bar
}

func dataURI(picture image.Image) (template.URL, error) {
	var encoded bytes.Buffer
	err := png.Encode(&encoded, picture)
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes())), err
}
