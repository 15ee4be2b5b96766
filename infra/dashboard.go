package main

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awscloudwatch"
	"github.com/aws/aws-cdk-go/awscdk/v2/interfaces/interfacesawscloudwatch"
)

// A dashboard is 24 units wide.
const (
	fullWidth  = 24.0
	graphWidth = fullWidth / 2
)

// newDashboard stays within the 50 metrics of a free dashboard.
func newDashboard(g *gateway, functions []function, m metrics, alarms []interfacesawscloudwatch.IAlarmRef) {
	var oldest, dead, running, duration, faults []awscloudwatch.IMetric
	for _, q := range []queue{g.inbound, g.turns, g.background} {
		label := &awscloudwatch.MetricOptions{Label: &q.id}
		oldest = append(oldest, q.live.MetricApproximateAgeOfOldestMessage(label))
		dead = append(dead, q.dead.MetricApproximateNumberOfMessagesVisible(label))
	}
	for _, f := range functions {
		running = append(running, f.lambda.Metric(new("ConcurrentExecutions"), &awscloudwatch.MetricOptions{Label: &f.id, Statistic: new("Maximum")}))
		duration = append(duration, f.lambda.MetricDuration(&awscloudwatch.MetricOptions{Label: &f.id, Statistic: new("p95")}))
		faults = append(faults,
			f.lambda.MetricErrors(&awscloudwatch.MetricOptions{Label: new(f.id + " errors")}),
			f.lambda.MetricThrottles(&awscloudwatch.MetricOptions{Label: new(f.id + " throttles")}))
	}
	status := awscloudwatch.NewAlarmStatusWidget(&awscloudwatch.AlarmStatusWidgetProps{
		Title: new("Alarms"), Alarms: &alarms, Width: new(fullWidth),
	})
	awscloudwatch.NewDashboard(g.Stack, new("Dashboard"), &awscloudwatch.DashboardProps{
		// All regions of an account share one list of dashboards.
		DashboardName: new(g.name + "-" + *g.Region()),
		Widgets: &[]*[]awscloudwatch.IWidget{
			{status},
			{graph("Messages", m.answered, m.refused, m.failed, m.setAside, m.undelivered), graph("Errors and throttles", append(faults, m.errors)...)},
			{graph("Age of the oldest message", oldest...), graph("Dead letters", dead...)},
			{graph("Functions running at once", running...), graph("Duration, 95th percentile", duration...)},
		},
	})
}

func graph(title string, lines ...awscloudwatch.IMetric) awscloudwatch.IWidget {
	return awscloudwatch.NewGraphWidget(&awscloudwatch.GraphWidgetProps{Title: &title, Left: &lines, Width: new(graphWidth)})
}
