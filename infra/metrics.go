package main

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2/awscloudwatch"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslogs"

	"github.com/spiny-gateway/spiny/shared/trace"
)

const loggedErrors = "LoggedErrors"

var errorLines = fmt.Sprintf("{ $.%s = %q }", slog.LevelKey, slog.LevelError)

// metrics are counted from the functions' JSON log lines, so publishing them costs a turn no call.
type metrics struct {
	answered, refused, failed, setAside, undelivered, errors awscloudwatch.Metric
}

func newMetrics(g *gateway, ingress, router, runner, announce, broker, api function) metrics {
	count := func(name, pattern string, from ...function) (metric awscloudwatch.Metric) {
		for _, f := range from {
			metric = g.countLines(f.logs, name, pattern)
		}
		return metric
	}
	return metrics{
		answered:    count("Answered", steps(trace.Answered), runner),
		refused:     count("Refused", steps(trace.Refused), router),
		failed:      count("Failed", steps(trace.Failed), runner),
		setAside:    count("SetAside", steps(trace.SetAside), runner),
		undelivered: count("Undelivered", steps(trace.Rejected, trace.Unconfirmed, trace.Expired), router, runner),
		errors:      count(loggedErrors, errorLines, ingress, router, runner, announce, broker, api),
	}
}

// countLines gives the metric no default value, as it is billed for each hour in which it has any.
func (g *gateway) countLines(logs awslogs.LogGroup, name, pattern string) awscloudwatch.Metric {
	return logs.AddMetricFilter(&name, &awslogs.MetricFilterOptions{
		FilterPattern:   awslogs.FilterPattern_Literal(&pattern),
		MetricNamespace: new("Spiny/" + g.name),
		MetricName:      &name,
	}).Metric(&awscloudwatch.MetricOptions{Statistic: new("Sum")})
}

// steps is the filter pattern for the log lines of any of the steps.
func steps(steps ...trace.Step) string {
	terms := make([]string, len(steps))
	for i, step := range steps {
		terms[i] = fmt.Sprintf("$.%s = %q", slog.MessageKey, step)
	}
	return "{ " + strings.Join(terms, " || ") + " }"
}
