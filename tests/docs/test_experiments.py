from docs.tools import experiments


def test_each_agent_and_its_untrained_network_have_their_own_results():
    env_id = "RestaurantCaching-v0"
    results = experiments.scored(env_id, experiments.agents(env_id), 2)
    assert results["ppo"]["cost"] < results["ppo, untrained"]["cost"]
