package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

// A linkLoad is one direction of a link. Rates are in bits a second, and a utilisation is 1 for a full link.
type linkLoad struct {
	Link        string   `json:"link"`
	From        string   `json:"from"`
	To          string   `json:"to"`
	Capacity    *uint64  `json:"capacity"`
	Rate        uint64   `json:"rate"`
	Utilisation *float64 `json:"utilisation"`
}

func linkLoadOf(network *load.Network, loads load.Loads, id load.LinkID) linkLoad {
	link := network.Links[id]
	l := linkLoad{
		Link: network.Name(id), From: network.Routers[link.From].Name, To: network.Routers[link.To].Name,
		Rate: wholeRate(loads.Rates[id]), Utilisation: utilisationOf(network, loads, id),
	}
	if link.Capacity > 0 {
		l.Capacity = new(wholeRate(link.Capacity))
	}
	return l
}

// utilisationOf is nil for a link whose capacity is not known.
func utilisationOf(network *load.Network, loads load.Loads, id load.LinkID) *float64 {
	if network.Links[id].Capacity == 0 {
		return nil
	}
	return new(rounded(network.Utilisation(loads, id)))
}

// busiestFirst returns all the links.
func busiestFirst(network *load.Network, loads load.Loads) []load.LinkID {
	ids := make([]load.LinkID, len(network.Links))
	for i := range ids {
		ids[i] = load.LinkID(i)
	}
	slices.SortStableFunc(ids, func(x, y load.LinkID) int {
		return cmp.Or(cmp.Compare(rounded(network.Utilisation(loads, y)), rounded(network.Utilisation(loads, x))), cmp.Compare(wholeRate(loads.Rates[y]), wholeRate(loads.Rates[x])))
	})
	return ids
}

func busiestText(network *load.Network, loads load.Loads) string {
	id, utilisation := network.Busiest(loads)
	if rounded(utilisation) == 0 {
		return "0%"
	}
	return percentText(&utilisation) + " on " + network.Name(id)
}

func highestUtilisation(network *load.Network, loads load.Loads) float64 {
	_, utilisation := network.Busiest(loads)
	return rounded(utilisation)
}

func rounded(utilisation float64) float64 { return math.Round(utilisation*1e6) / 1e6 }

func wholeRate(rate float64) uint64 { return uint64(math.Round(min(max(0, rate), math.MaxInt64))) }

func trafficText(rate float64) string { return rateText(wholeRate(rate)) }

func capacityText(l linkLoad) string {
	if l.Capacity == nil {
		return ""
	}
	return rateText(*l.Capacity)
}

func percentText(fraction *float64) string {
	if fraction == nil {
		return ""
	}
	return fmt.Sprintf("%.1f%%", 100**fraction)
}

// utilisationFlag takes 80% or 0.8.
func utilisationFlag(cmd *cobra.Command, into *float64, name, usage string) {
	const highestBare = 5 // more is surely a percentage
	cmd.Flags().Func(name, usage, func(text string) error {
		digits, isPercent := strings.CutSuffix(text, "%")
		value, err := strconv.ParseFloat(digits, 64)
		if err != nil || !(value >= 0) || math.IsInf(value, 0) || !isPercent && value > highestBare {
			return errors.New("give a utilisation such as 80% or 0.8")
		}
		if *into = value; isPercent {
			*into /= 100
		}
		return nil
	})
}
