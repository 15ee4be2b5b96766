package main

import "github.com/aws/aws-cdk-go/awscdk/v2/awslambda"

func newIngress(g *gateway) (f function, url string) {
	f = newFunction(g, "Ingress", functionProps{
		description: "Authenticates webhooks and queues their messages",
		// CPU comes with memory, and a chat service waits out this function's cold start.
		megabytes: 512,
		seconds:   15,
		grants:    append(g.takeMessages(), g.inbound.probe()),
	})
	// Chat services cannot sign for IAM; the handler checks each one's own secret.
	public := f.lambda.AddFunctionUrl(&awslambda.FunctionUrlOptions{AuthType: awslambda.FunctionUrlAuthType_NONE})
	return f, *public.Url()
}

// takeMessages is what the ingress stage needs, wherever it runs.
func (g *gateway) takeMessages() []grant {
	return []grant{
		g.inbound.send(),
		g.listBucket(),
		g.readObjects(configObject),
		g.writeObjects(spillObjects),
		g.readSecrets("channels"),
	}
}
