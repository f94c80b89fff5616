<?xml version="1.0" encoding="UTF-8"?>
<cache-config><icache id="one"><block_bits>5</block_bits><way_bits>2</way_bits>
<row_bits>0x1</row_bits><replace>LRU</replace><next/></icache><dcache ref="one"/></cache-config>
