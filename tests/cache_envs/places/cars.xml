<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-24T18:09:20.858568+00:00 by Eclipse SUMO sumo 1.29.0
<sumoConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/sumoConfiguration.xsd">

    <input>
        <net-file value="road.net.xml"/>
        <route-files value="cars.rou.xml"/>
    </input>

    <output>
        <fcd-output value="cars.xml"/>
    </output>

    <time>
        <end value="90"/>
    </time>

    <report>
        <no-step-log value="true"/>
    </report>

    <fcd_device>
        <device.fcd.period value="10"/>
    </fcd_device>

</sumoConfiguration>
-->

<fcd-export xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/fcd_file.xsd">
    <timestep time="0.00">
        <vehicle id="east.0" x="0.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="0.00" lane="A0B0_0" slope="0.00"/>
    </timestep>
    <timestep time="10.00">
        <vehicle id="east.0" x="100.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="100.00" lane="A0B0_0" slope="0.00"/>
    </timestep>
    <timestep time="20.00">
        <vehicle id="east.0" x="200.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="200.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="east.1" x="0.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="0.00" lane="A0B0_0" slope="0.00"/>
    </timestep>
    <timestep time="30.00">
        <vehicle id="east.0" x="300.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="300.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="east.1" x="100.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="100.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="west" x="400.00" y="1.60" angle="270.00" type="car" speed="10.00" pos="0.00" lane="B0A0_0" slope="0.00"/>
    </timestep>
    <timestep time="40.00">
        <vehicle id="east.1" x="200.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="200.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="east.2" x="0.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="0.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="west" x="300.00" y="1.60" angle="270.00" type="car" speed="10.00" pos="100.00" lane="B0A0_0" slope="0.00"/>
    </timestep>
    <timestep time="50.00">
        <vehicle id="east.1" x="300.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="300.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="east.2" x="100.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="100.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="west" x="200.00" y="1.60" angle="270.00" type="car" speed="10.00" pos="200.00" lane="B0A0_0" slope="0.00"/>
    </timestep>
    <timestep time="60.00">
        <vehicle id="east.2" x="200.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="200.00" lane="A0B0_0" slope="0.00"/>
        <vehicle id="west" x="100.00" y="1.60" angle="270.00" type="car" speed="10.00" pos="300.00" lane="B0A0_0" slope="0.00"/>
    </timestep>
    <timestep time="70.00">
        <vehicle id="east.2" x="300.00" y="-1.60" angle="90.00" type="car" speed="10.00" pos="300.00" lane="A0B0_0" slope="0.00"/>
    </timestep>
    <timestep time="80.00"/>
</fcd-export>
